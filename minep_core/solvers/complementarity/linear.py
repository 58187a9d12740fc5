"""Solves a linear problem: from the point at hand if that is quick, and else from afar."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from minep_core.contracts.clock import Clock
from minep_core.numerics.arrays import Mask, Vector
from minep_core.solvers.complementarity.active_set import free_at, settle
from minep_core.solvers.complementarity.interior_point import interior_guesses
from minep_core.solvers.complementarity.lemke import pivoting_guesses
from minep_core.solvers.complementarity.problem import LinearProblem, Scaling

_WARM_GUESSES, _FINAL_GUESSES = 12, 4
_HUGE_PRICE = 1e4  # times the scaled variables; such prices may cancel, and take digits with them


def solve_linear(problem: LinearProblem, start: Vector, clock: Clock) -> Vector | None:
    """Return a solution, or None if none was found. `start` is in the box."""
    scaling = Scaling.of(problem)
    solution = solve_scaled(scaling.apply(problem), start / scaling.columns, clock)
    return None if solution is None else solution * scaling.columns


def solve_scaled(problem: LinearProblem, start: Vector, clock: Clock) -> Vector | None:
    """Do the same for a problem that is scaled. Every route ends in the active-set method."""
    routes: list[tuple[Iterable[tuple[Vector, Mask]], int]] = [
        ([(start, free_at(problem, start))], _WARM_GUESSES),
        (interior_guesses(problem, start, clock), _FINAL_GUESSES),
        (pivoting_guesses(problem, clock), _FINAL_GUESSES),
    ]
    is_price, spare = problem.unknowns.is_price, None
    for guesses, corrections in routes:
        with suppress(LinAlgError):
            for z, free in guesses:
                if (solution := settle(problem, z, free, corrections, clock)) is None:
                    continue
                sizes = np.abs(solution)
                if sizes.max() <= _HUGE_PRICE * sizes[~is_price].max(initial=1.0):
                    return solution
                spare = solution if spare is None else spare
                break
    return spare
