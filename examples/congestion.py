"""The routes of drivers who slow one another down."""

import minep_core as minep

game = minep.generate("congestion", drivers=5, size=4)

if __name__ == "__main__":
    result = minep.solve(game)
    print(result.status)
    for driver, minutes in result.objectives.items():
        roads = [road for road, taken in result.values(driver).items() if taken]
        print(f"{driver} needs {minutes:g} minutes:", *roads)
