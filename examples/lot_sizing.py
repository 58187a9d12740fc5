"""When each firm sets up production, and what it earns."""

import minep_core as minep

game = minep.generate("lot-sizing", firms=2, periods=5)

if __name__ == "__main__":
    result = minep.solve(game)
    print(result.status)
    for firm, profit in result.objectives.items():
        plan = result.values(firm)
        periods = [t for t in range(1, 6) if plan[f"setup[{t}]"]]
        print(f"{firm} makes in the periods {periods} and earns {profit:.2f}")
