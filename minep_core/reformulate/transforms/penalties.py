"""From a penalty to pieces, rows or formulas in a scaled problem's variables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from minep_core.contracts.backend import Pieces
from minep_core.formula.algebra import Algebra
from minep_core.numerics.arrays import Indices
from minep_core.reformulate.transforms.program import Affine, Program
from minep_core.reformulate.transforms.scaled_problem import ScaledProblem
from minep_core.response.penalty import PiecewiseICRF, SeparableICRF
from minep_core.response.problem import Nonlinear

_NEGLIGIBLE_PIECE = 1e-9


def piecewise_penalty(program: Program, scaled: ScaledProblem, icrf: PiecewiseICRF) -> list[Pieces]:
    """Add the penalty where it is convex over a variable's range, and return the other variables.

    A variable with more than one piece on a side needs finite bounds.
    """
    tau, pieces = scaled.problem.tau, []
    program.constant += tau * icrf(scaled.fixed_steps)
    down, up = (scaled.unit * (end + scaled.offset) for end in (scaled.lower, scaled.upper))
    first_end = icrf.breakpoints[1] if len(icrf.breakpoints) > 1 else math.inf
    convex = np.maximum(-down, up) <= first_end
    _sizes(program, scaled, np.flatnonzero(convex), cost=tau * icrf.slopes[0])
    kinks = np.concatenate([-icrf.breakpoints[:0:-1], icrf.breakpoints])
    for k in np.flatnonzero(~convex):
        low, high = scaled.lower[k], scaled.upper[k]
        inner = kinks / scaled.unit[k] - scaled.offset[k]
        if scaled.integer[k]:
            inner = np.concatenate([np.floor(inner), np.ceil(inner)])
        # Leaving out a concave kink lowers the cost, which keeps the bound valid.
        margin = np.where(inner == -scaled.offset[k], 0.0, _NEGLIGIBLE_PIECE)
        knots = np.unique([low, *inner[(low + margin < inner) & (inner < high - margin)], high])
        heights = tau * icrf.p(scaled.unit[k] * np.abs(knots + scaled.offset[k]))
        at_centre = float(np.interp(0.0, knots, heights))
        program.constant += at_centre
        if len(knots) > 2:
            pieces.append(Pieces(int(k), knots, heights - at_centre))
        elif len(knots) == 2:
            program.cost[k] += (heights[1] - heights[0]) / (high - low)
    return pieces


def add_pieces(program: Program, pieces: Pieces) -> None:
    """Write a piecewise-affine cost as shares of its pieces that fill from left to right.

    A binary variable at each concave kink keeps the order (Markowitz and Manne, 1957).
    """
    widths, rises = np.diff(pieces.knots), np.diff(pieces.heights)
    shares = program.add_variables(0 * widths, 1.0, cost=rises)
    program.constant += pieces.heights[0]
    program.add_row(Affine([pieces.column, *shares], [1, *-widths]), *[pieces.knots[0]] * 2)
    concave = np.flatnonzero(np.diff(rises / widths) < 0)
    passed = program.add_variables(0 * concave, 1, integer=True)
    # Between two concave kinks the cost is convex, so its pieces fill in order by themselves.
    run = np.searchsorted(concave, np.arange(len(widths)))
    before, after = run < len(concave), run > 0
    program.add_short_rows([(1, shares[before]), (-1, passed[run[before]])], 0, math.inf)
    program.add_short_rows([(1, shares[after]), (-1, passed[run[after] - 1])], -math.inf, 0)


def max_norm_penalty(program: Program, scaled: ScaledProblem) -> None:
    """Add one variable that is at least every |t_k|."""
    columns, least = np.arange(len(scaled.free)), np.abs(scaled.fixed_steps).max(initial=0.0)
    most = max(least, _farthest(scaled).max(initial=0.0))
    norm = program.add_variable(least, most, cost=scaled.problem.tau)
    _bound_sizes(program, scaled, columns, norm)


def euclidean_penalty(program: Program, scaled: ScaledProblem) -> Nonlinear:
    """Add one variable for the l2 norm, and return the cone that defines it."""
    fixed = float(np.linalg.norm(scaled.fixed_steps))
    sizes = _sizes(program, scaled, np.arange(len(scaled.free))).tolist()
    if fixed:
        sizes.append(program.add_variable(fixed, fixed))
    most = float(np.linalg.norm(program.upper[sizes]))
    norm = program.add_variable(0.0, most, cost=scaled.problem.tau)
    # The cone's tolerance is on squares, so near its tip these rows are far more exact.
    program.add_short_rows([(1, norm), (-1, sizes)], 0, math.inf)

    def cone(x: Sequence[Any], algebra: Algebra) -> list[tuple[float, Any, float]]:
        return [(-math.inf, sum(x[k] * x[k] for k in sizes) - x[norm] * x[norm], 0.0)]

    return Nonlinear(cost=lambda x, algebra: 0.0, constraints=cone)


def smooth_penalty(program: Program, scaled: ScaledProblem, icrf: SeparableICRF) -> Nonlinear:
    """Return the penalty as a formula in new variables for the sizes of the steps."""
    tau, sizes = scaled.problem.tau, _sizes(program, scaled, np.arange(len(scaled.free)))
    program.constant += tau * icrf(scaled.fixed_steps)
    return Nonlinear(cost=lambda x, algebra: tau * sum(icrf.p(x[k], algebra) for k in sizes))


def _sizes(program: Program, scaled: ScaledProblem, columns: Indices, cost: float = 0.0) -> Indices:
    """Add variables that are at least |t_k|, and so equal to it under a rising cost."""
    sizes = program.add_variables(0.0 * columns, _farthest(scaled)[columns], cost=cost)
    _bound_sizes(program, scaled, columns, sizes)
    return sizes


def _bound_sizes(
    program: Program, scaled: ScaledProblem, columns: Indices, sizes: Indices | int
) -> None:
    for unit in (scaled.unit[columns], -scaled.unit[columns]):
        program.add_short_rows(
            [(1, sizes), (-unit, columns)], unit * scaled.offset[columns], math.inf
        )


def _farthest(scaled: ScaledProblem) -> np.ndarray:
    return scaled.unit * np.maximum(-scaled.lower - scaled.offset, scaled.upper + scaled.offset)
