"""How far rounding can move a regret."""

import math

import numpy as np

from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import UNIT_ROUNDOFF, sum_error
from minep_core.response.problem import Evidence, ResponseProblem, formula_baseline, formula_change
from minep_core.response.reply import Reply

_FINEST_GRID = 2.0**20


def regret_error(problem: ResponseProblem, gradient_error: Vector, negligible: float) -> float:
    """Bound the change in regret when each gradient entry is off by up to `gradient_error`.

    It is at most the sum of error_k |t_k| over steps t that could be improving.
    """
    down, up = problem.step_bounds()
    reach = np.where(gradient_error > 0, np.maximum(-down, up), 0.0)
    error = float(gradient_error @ reach)
    if error <= negligible or problem.nonlinear is not None:
        return error
    shift, gradient = problem.curvature.shift, problem.gradient
    if shift.min() <= 0:
        return error
    # An improving step has sum(D t^2) <= sum(pull |t|), where pull is the part of the gradient
    # that the bounds let it follow. By Cauchy-Schwarz, |t|_D <= |pull|_{1/D}.
    pull = np.abs(gradient) * (np.where(gradient > 0, down, up) != 0) + gradient_error
    norms = (pull @ (pull / shift)) * (gradient_error @ (gradient_error / shift))
    return min(error, math.sqrt(norms))


def last_digit_error(problem: ResponseProblem, rest: Vector, negligible: float) -> float:
    """Bound the change in regret from `rest`, which a correctly rounded gradient leaves out.

    Solvers' own allowances cover it, except where they take an integer variable's coefficient for
    a whole number or a short binary fraction, and round their bound up.
    """
    scaled = problem.gradient * _FINEST_GRID
    counted = rest * (problem.space.integer & (scaled == np.rint(scaled)))
    return regret_error(problem, counted, negligible)


def formula_error(problem: ResponseProblem) -> float:
    """Bound the rounding in a formula's cost at the current strategy, cancellation included."""
    cost, error = formula_baseline(problem)
    return max(16 * UNIT_ROUNDOFF * abs(cost), error) if math.isfinite(cost) else math.inf


def bound_error(problem: ResponseProblem, reply: Reply) -> float:
    """A solver's bound is measured from the current cost. minep's own allow for its rounding."""
    is_own = reply.evidence in (Evidence.LISTING, Evidence.OWN_BOUND)
    return 0.0 if is_own else formula_error(problem)


def gain_error(problem: ResponseProblem, reply: Reply, gradient_error: Vector) -> float:
    """Bound the rounding in the gain of the reply's own step."""
    if reply.strategy is None or reply.value == 0:
        return 0.0
    step = np.abs(reply.strategy - problem.current)
    terms = step @ (np.abs(problem.gradient) + abs(problem.curvature.matrix) @ step)
    formula = formula_change(problem, reply.strategy)[1] if problem.nonlinear else 0.0
    return float(sum_error(len(step)) * terms + gradient_error @ step + formula)
