"""What a complete search does about continuous variables, whose equilibria no cut isolates."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from minep_core.engine.run import Run
from minep_core.methods.complete.variables.completion import SAME_VALUE
from minep_core.methods.complete.variables.joint_game import JointGame
from minep_core.methods.iterative.restarts import play_out
from minep_core.methods.iterative.rounds import Rounds
from minep_core.methods.iterative.sweeps import play_sweeps
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import COST_NOISE, GAP_SHARE

_PATIENCE = 5
_NEAR = 1e-2  # relative; eps-equilibria lie about the root of eps from an exact one


def play_from(run: Run, x: Vector) -> None:
    """Play rounds from a master's point: only they can land on a continuous equilibrium."""
    run.team.place(x)
    if not play_sweeps(rounds := Rounds(run, max_rounds=None)):
        play_out(rounds, patience=_PATIENCE)


@contextmanager
def keeping_the_best(run: Run) -> Iterator[None]:
    """Put back the best or worst equilibrium if an exact one of another welfare replaces it.

    A bound on welfare that was proved against the one says too much of the other.
    """
    sign = {"best": 1.0, "worst": -1.0}.get(run.options.select)
    if sign is None or not run.equilibria:
        yield
        return

    def leader() -> tuple[float, bytes]:
        return max((sign * run.welfare(found), key) for key, found in run.equilibria.items())

    score, key = leader()
    certificate = run.equilibria[key]
    try:
        yield
    finally:
        if leader()[0] < score - GAP_SHARE * run.gap:
            run.equilibria[key] = certificate


def copies(run: Run, joint: JointGame, *, are_pinned: bool) -> list[bytes]:
    """Return the equilibria that repeat an outcome, up to a little in continuous variables.

    Those that the integers pin down differ only by rounding, or by a solver's tolerance.
    """
    space = joint.space
    if space.integer.all() and not space.auxiliary.any():
        return []
    definitions = joint.roles.definitions
    share = np.where(definitions.defined, COST_NOISE, 4 * SAME_VALUE if are_pinned else _NEAR)
    kept: dict[bytes, list[Vector]] = {}
    found = []
    for key in run.equilibria:
        x = definitions.applied(run.game.layout.join(run.equilibria[key].profile))
        alike = kept.setdefault(x[space.integer & ~space.auxiliary].tobytes(), [])
        radius = np.where(space.auxiliary, np.inf, share * (1 + np.abs(x)))
        if any((np.abs(other - x) <= radius).all() for other in alike):
            found.append(key)
        else:
            alike.append(x)
    return found
