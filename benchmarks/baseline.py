"""The baseline: the best-response loop that one writes by hand around gurobipy."""

import gurobipy as gp
import numpy as np

import minep_core as minep

EXACT = {"MIPGap": 0, "MIPGapAbs": 1e-7}
DEFAULT_GAP: dict[str, float] = {}


def coupling_matrix(game: minep.Game) -> np.ndarray:
    """Return all blocks of a dense game as one matrix."""
    return np.block([[p.quadratic[other.name] for other in game.players] for p in game.players])


def gurobi_loop(
    game: minep.Game, matrix: np.ndarray, gaps: dict[str, float], eps: float = 1e-6
) -> dict[str, np.ndarray]:
    """Play from zero until nobody gains `eps`, with kept models, warm starts and one thread."""
    ends = np.cumsum([0, *(player.size for player in game.players)])
    spans, x = list(map(slice, ends, ends[1:])), np.zeros(ends[-1])
    with gp.Env(params={"OutputFlag": 0, "Threads": 1, **gaps}) as env:
        models = []
        for player, span in zip(game.players, spans, strict=True):
            model, kinds = gp.Model(env=env), np.where(player.integer, "I", "C")
            y = model.addMVar(player.size, lb=player.lower, ub=player.upper, vtype=kinds)
            model.setObjective(y @ matrix[span, span] @ y)
            models.append((model, y))
        moved = True
        while moved:
            moved = False
            for player, span, (model, y) in zip(game.players, spans, models, strict=True):
                own = matrix[span, span]
                linear = player.linear + matrix[span] @ x - own @ x[span]
                y.Obj, y.Start = linear, x[span]
                model.optimize()
                step = np.where(player.integer, np.rint(y.X), y.X) - x[span]
                if -step @ (linear + own @ (2 * x[span] + step)) > eps:
                    x[span], moved = x[span] + step, True
    return {player.name: x[span] for player, span in zip(game.players, spans, strict=True)}
