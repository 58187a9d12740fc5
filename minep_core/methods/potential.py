"""The master problem of Fabiani et al.: a minimiser of the potential is an equilibrium."""

import numpy as np

from minep_core.engine.dispatch.portfolio import UnboundedError
from minep_core.engine.method import Guarantee, Method
from minep_core.engine.result import Reason
from minep_core.engine.run import Run
from minep_core.errors import InputError
from minep_core.methods.iterative.restarts import play_restart
from minep_core.methods.joint_optimum import minimise_jointly
from minep_core.methods.theorems import covered_by
from minep_core.model.joint import joint_costs
from minep_core.numerics import arrays
from minep_core.numerics.arrays import Matrix, Vector


class PotentialMethod(Method):
    """Minimises an exact or weighted potential over all players' variables at once."""

    name = "potential"
    summary = "Minimise the potential over all players at once"

    def search(self, run: Run) -> str:
        weights = _weights(run)
        play_restart(run, 0)
        reason = _minimise(run, weights)
        if (key := run.team.x.tobytes()) in run.equilibria:
            run.equilibria = {key: run.equilibria[key]}  # in place of the one that rounds found
        return reason

    def guarantee(self, run: Run) -> Guarantee:
        return covered_by("Proposition 1", run, needs_exact=True)


def _weights(run: Run) -> Vector:
    if run.potential is None or run.potential.weights is None:
        why = "only a declared one" if run.potential else "none"
        raise InputError(
            "The method 'potential' needs quadratic costs with an exact or weighted potential, "
            f"and this game has {why}. Use the method auto."
        )
    return run.potential.weights


def _minimise(run: Run, weights: Vector) -> str:
    # A player's regret is at most the potential's gap divided by that player's weight.
    gap = run.gap * float(weights.min())
    clock = run.clock
    try:
        reply = minimise_jointly(run, *_potential_form(run, weights), gap, clock)
    except UnboundedError:
        raise InputError(
            "The potential has no minimum. Bound the variables, or use the method auto."
        ) from None
    assert reply.strategy is not None
    run.steps.append(
        "Minimised the potential, starting from where best responses ended."
        if reply.gap <= gap
        else f"Came within {reply.gap:.3g} of the least potential."
    )
    run.team.place(reply.strategy)
    if run.certify().is_equilibrium:
        return Reason.CERTIFIED if clock.remaining else Reason.TIME_LIMIT
    run.steps.append("Played best responses from there.")
    return play_restart(run, 0)


def _potential_form(run: Run, weights: Vector) -> tuple[Vector, Matrix]:
    """Return c and C with the potential `x @ (c + C @ x)`: rivals' blocks count half."""
    from scipy.sparse import csr_array

    linear, matrix = joint_costs(run.game)
    owner = np.repeat(run.players, [player.size for player in run.game.players])
    row, column, value = arrays.nonzeros(matrix)
    value = value * weights[owner[row]] * np.where(owner[row] == owner[column], 1.0, 0.5)
    return weights[owner] * linear, csr_array((value, (row, column)), shape=matrix.shape)
