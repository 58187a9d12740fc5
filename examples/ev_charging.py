"""A night's charging under a feeder limit, which is a constraint that all vehicles share."""

import numpy as np

import minep_core as minep

game = minep.generate("ev-charging", vehicles=8, slots=12)

if __name__ == "__main__":
    result = minep.solve(game)
    print(result.status)
    for vehicle, slots in result.profile.items():
        print("".join("#" if on else "." for on in slots), vehicle)
    load = game.shared.matrix @ np.concatenate(list(result.profile.values()))
    print(f"The peak is {load.max():g} kW, and the limit {game.shared.upper[0]:g} kW.")
