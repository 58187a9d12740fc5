"""The regret of a player whose problem takes longer to pose than to solve."""

import numpy as np

from minep_core.contracts.abilities.incremental import DenseCoupling, IncrementalSolver
from minep_core.contracts.solver import Solver
from minep_core.model.objective.quadratic import probe
from minep_core.model.player import terms_of
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import GAP_SHARE, GRADIENT_AGREEMENT
from minep_core.proof.basis import Basis
from minep_core.proof.regret import RegretBound, tolerance
from minep_core.response.builder import ResponseBuilder


def fresh_bound(
    builder: ResponseBuilder, solver: Solver, x: Vector, eps: float, rel_eps: float
) -> RegretBound | None:
    """Return the player's part of the certificate, if the solver's own bound passes the player.

    The solver computes the gradient itself. Its bound counts only if that is the game's gradient.
    """
    assert isinstance(solver, IncrementalSolver)
    coupling = DenseCoupling.of(player := builder.player, builder.layout)
    if (found := solver.enclose_regret(coupling, x, GAP_SHARE * eps)) is None:
        return None
    (gradient, gain, regret), own = found, x[coupling.span]
    pull = coupling.curvature.matrix @ own
    objective = player.constant + player.sign * float(own @ (gradient - pull))
    if not 0 <= gain <= regret <= tolerance(eps, rel_eps, objective):
        return None
    if not _is_rivals_part(coupling, x, player.sign * (gradient - 2 * pull) - player.linear):
        return None
    basis = Basis(solver.evidence, solver.name)
    return RegretBound(
        regret=regret, gain=gain, better_reply=None, objective=objective, basis=basis
    )


def _is_rivals_part(coupling: DenseCoupling, x: Vector, claimed: Vector) -> bool:
    """Compare random combinations of both sides, of which the game has one at hand (Freivalds)."""
    player, rivals = coupling.player, x[coupling.columns]
    weights, sketch = (
        probe(player.name, player.size),
        terms_of(player).quadratic.rivals.dense_sketch,
    )
    sizes = np.abs(sketch) @ np.abs(rivals) + np.abs(weights) @ np.abs(player.linear)
    return bool(abs(weights @ claimed - sketch @ rivals) <= GRADIENT_AGREEMENT * sizes)
