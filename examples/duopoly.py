"""Two firms, two goods: a game from NumPy arrays."""

import numpy as np

import minep_core as minep

own, cross = np.diag([1.0, 2.0]), np.array([[1.0, 0.5], [0.5, 1.0]])
a = minep.Player("a", [-20, -14], quadratic={"a": own, "b": cross}, upper=10, integer=[True, False])
b = minep.Player("b", [-16, -18], quadratic={"b": own, "a": cross}, upper=10, integer=[True, False])
game = minep.Game([a, b], name="duopoly")

if __name__ == "__main__":
    result = minep.solve(game)
    print(result.status, result.profile)
