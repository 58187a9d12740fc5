"""Which generators run, and how hard, when firms have market power."""

import minep_core as minep

game = minep.generate("electricity", firms=2, units=2, periods=5)

if __name__ == "__main__":
    result = minep.solve(game)
    print(result.status)
    for firm in result.profile:
        plan = result.values(firm)
        for unit in (1, 2):
            print(
                firm, f"unit {unit}:", *(f"{plan[f'output[{unit},{t}]']:5.1f}" for t in range(1, 6))
            )
