"""Every equilibrium of a knapsack game, and what selfishness costs."""

import minep_core as minep

game = minep.generate("knapsack", players=2, items=8, interaction="symmetric", seed=2)

if __name__ == "__main__":
    result = minep.solve(game, select="all")
    print(result.status, "complete:", result.complete, "social optimum:", result.social_optimum)
    for equilibrium in result.equilibria:
        print(equilibrium.welfare, equilibrium.profile)
