"""The tree of a quadratic cost over a box with no rows. It needs no linear program.

A leaf writes Q as a diagonal D plus a semidefinite rest, whose tangent is taken at a point z. With
G the gradient there, its bound is the cost at z less each variable's loss, the most that
`-G_k t - D_k t^2` can be for a step t in its range.
"""

from decimal import Decimal
from typing import Any

import numpy as np

from minep_check.arithmetic import ONE, value_at
from minep_check.equilibrium import Response
from minep_check.errors import Rejected
from minep_check.tree import Goal
from minep_core.formats.proofs.draft import Draft, Split
from minep_core.formats.proofs.exact_text import decimal, decimal_below, decimals, floats
from minep_core.formats.proofs.floating import Columns
from minep_core.numerics.arrays import Mask, Matrix, Vector, dense

_MOST_NODES = 3000
_MOST_COUPLED = 1000  # variables; the checker multiplies a factor out in cubic time
_FEW_COUPLED = 16  # up to so many, each leaf has a factor of its own
_KEPT_SHARE = 0.25  # of the uniform diagonal, for variables that need little
_MOST_SWEEPS = 60
_MARGIN = 1e-12  # of a diagonal entry, for each variable: covers the rounding in a factor
_WIDE = 1e6  # stands for an unbounded range where a nonconvex cost is scaled


def box_parts(response: Response) -> list[dict[str, Any]]:
    """Return the proof of a player who has no rows."""
    start, region, draft = response.played[0], response.region, Draft(response.region)
    cost = {monomial: a for monomial, a in response.cost.items() if monomial}
    room = decimal_below(value_at(response.cost, start) - response.target)
    goal = Goal(cost, value_at(cost, start) - room, region)
    _BoxTree(draft, goal, floats(start[j] for j in region.box), float(room)).grow()
    return [{"variables": list(region.box), "gain": room, **draft.entry()}]


class _BoxTree:
    """Grows the tree in a draft. `room` is how far the target is below the cost at `start`."""

    def __init__(self, draft: Draft, goal: Goal, start: Vector, room: float) -> None:
        self._draft, self._goal, self._columns = draft, goal, Columns(draft.region)
        _, linear, matrix = self._columns.quadratic(goal.cost)
        self._start, self._room, self._gradient = start, room, linear + 2 * (matrix @ start)
        self._matrix: Matrix = matrix
        self._nodes = 0
        self._root_diagonal: Vector | None = None
        self._root_factor: Vector | None = None
        self._root_squares: Decimal | None = None

    def grow(self) -> None:
        if self._closes(self._start, None):
            return
        if self._columns.size > _MOST_COUPLED:
            raise Rejected(f"its cost couples more than {_MOST_COUPLED} variables")
        self._matrix = dense(self._matrix)
        self._draft.grow(self._visit)

    def _visit(self) -> Split | None:
        self._nodes += 1
        if self._nodes > _MOST_NODES:
            raise Rejected(f"its tree has more than {_MOST_NODES} nodes")
        box = self._columns.box(self._draft.region) - self._start
        node = _Node(self._matrix, self._gradient, box, self._columns.integer)
        step, diagonal = np.clip(0.0, *box), self._root_diagonal
        if has_own_factor := diagonal is None or len(node.coupled) <= _FEW_COUPLED:
            step = node.descend(step, self._matrix.diagonal(), is_relaxed=False)
            if (slack := self._room + node.value(step)) < 0:
                raise Rejected("a strategy gains more than the tolerance")
            if self._closes_with(step, node.factor(node.needed(step, slack))):
                return None
            diagonal = node.largest_diagonal(step)
        assert diagonal is not None
        if self._root_diagonal is None:
            self._root_diagonal, self._root_factor = diagonal, node.factor(diagonal)
        step = node.descend(step, diagonal, is_relaxed=True)
        if node.value(step) - node.losses(step, diagonal).sum() >= -self._room:
            if has_own_factor and self._closes_with(step, node.factor(diagonal)):
                return None
            if not has_own_factor and self._closes(self._start + step, self._shared_squares()):
                return None
        k, value = node.split(step, diagonal)
        value += self._start[k]
        return self._columns.variables[k], decimal(np.floor(value) if node.integer[k] else value)

    def _shared_squares(self) -> Decimal | None:
        """A large factor is written once, and serves every leaf."""
        if self._root_squares is None and self._root_factor is not None:
            self._root_squares = self._entered(self._root_factor)
        return self._root_squares

    def _closes_with(self, step: Vector, factor: Vector | None) -> bool:
        if factor is None:
            return False
        point = self._start + step
        if self._closes(point, None) or self._closes(point, self._entered(factor)):
            return True
        self._draft.table.pop()
        return False

    def _entered(self, factor: Vector) -> Decimal:
        sums = [decimals(self._columns.variables, line) for line in factor]
        return self._draft.add_squares([ONE] * len(sums), sums)

    def _closes(self, point: Vector, squares: Decimal | None) -> bool:
        values = decimals(self._columns.variables, point)
        leaf: dict[str, Any] = {"point": {str(j): a for j, a in values.items()}}
        return self._draft.closes(
            leaf | ({} if squares is None else {"squares": squares}), self._goal
        )


class _Node:
    """`gradient @ t + t @ matrix @ t` over a box of steps from the start."""

    def __init__(self, matrix: Vector, gradient: Vector, box: Vector, integer: Mask) -> None:
        self.matrix, self.gradient, self.box, self.integer = matrix, gradient, box, integer
        self.is_free = box[0] < box[1]
        is_linked = (matrix[:, self.is_free] != 0).sum(axis=1) > (matrix.diagonal() != 0)
        self.coupled = np.flatnonzero(self.is_free & is_linked)

    def split(self, point: Vector, diagonal: Vector) -> tuple[int, float]:
        """Choose the variable with the greatest loss."""
        (low, high), losses = self.box, self.losses(point, diagonal)
        fraction = np.where(self.integer, point - np.floor(point), 0.0)
        with np.errstate(invalid="ignore"):  # add what the envelope leaves out at the point
            secant = np.where(diagonal < 0, -diagonal * (point - low) * (high - point), 0.0)
        losses = np.maximum(losses, np.abs(diagonal) * fraction * (1 - fraction))
        losses = np.where(self.is_free, np.fmax(losses, secant), 0.0)
        # A nonconvex diagonal gives narrow variables as much loss as the wide ones that cause it.
        widths = np.minimum(high - low, _WIDE)
        weights = widths * (np.abs(self.matrix) @ widths) if (secant > 0).any() else 1.0
        k = int(np.argmax(np.minimum(losses, _WIDE**3) * weights))
        if not 0 < losses[k] < np.inf:
            raise Rejected("rounding or an unbounded variable leaves a leaf of its tree open")
        if self.integer[k]:
            return k, min(point[k], high[k] - 1)
        is_bounded = np.isfinite(high[k] - low[k])
        return k, (point[k] + (low[k] + high[k]) / 2) / 2 if is_bounded else point[k]

    def factor(self, diagonal: Vector) -> Vector | None:
        """Return L with L'L = Q - D on the coupled variables, or None if there is none."""
        chosen = self.coupled
        if not np.isfinite(diagonal).all():
            return None
        rest = self.matrix[np.ix_(chosen, chosen)] - np.diag(diagonal[chosen])
        factor = np.zeros((len(chosen), len(diagonal)))
        try:
            factor[:, chosen] = np.linalg.cholesky(rest).T
        except np.linalg.LinAlgError:
            return None
        return factor

    def value(self, point: Vector) -> float:
        return float(point @ (self.gradient + self.matrix @ point))

    def needed(self, point: Vector, slack: float) -> Vector:
        """Return the least diagonal with which each variable loses only its share of `slack`."""
        allowed = 0.9 * slack / max(self.is_free.sum(), 1)
        slopes, needed = self.gradient + 2 * (self.matrix @ point), np.full(len(point), -np.inf)
        with np.errstate(all="ignore"):
            for pull, reach in ((slopes, point - self.box[0]), (-slopes, self.box[1] - point)):
                # D >= pull / t - allowed / t^2, which is greatest at t = 2 allowed / pull.
                worst = np.where(pull > 0, 2 * allowed / pull, np.inf)
                t = np.clip(worst, np.where(self.integer, 1.0, 0.0), reach)
                needed = np.fmax(needed, np.where(reach > 0, (pull - allowed / t) / t, -np.inf))
        size = np.abs(self.matrix).sum(axis=1)
        floor = -1e3 * size  # a lower entry gains nothing, and costs digits
        return np.maximum(needed, floor) + _MARGIN * len(point) * (
            size + np.abs(np.maximum(needed, floor))
        )

    def largest_diagonal(self, point: Vector) -> Vector:
        """Return a valid diagonal that is large where it matters near `point`."""
        chosen, diagonal = self.coupled, self.matrix.diagonal().copy()
        if not len(chosen):
            return diagonal
        block, widths = self.matrix[np.ix_(chosen, chosen)], np.diff(self.box, axis=0)[0, chosen]
        own = block.diagonal()
        if (own > 0).all() and (share := _most_removable(block, own)) > 0:
            # Continuous variables need little, and so do those that a bound holds firmly.
            slopes = (self.gradient + 2 * (self.matrix @ point))[chosen]
            is_held = point[chosen] == np.where(slopes > 0, *self.box[:, chosen])
            is_loose = self.integer[chosen] & ~(is_held & (np.abs(slopes) > own))
            base = _KEPT_SHARE * share * own
            weights = np.where(is_loose, own, 1e-6 * own)
            found = base + _most_removable(block - np.diag(base), weights) * weights
        else:
            weights = np.minimum(widths, _WIDE) ** -2
            found = _most_removable(block, weights) * weights
        margin = _MARGIN * len(chosen) * (np.abs(block).sum(axis=1) + np.abs(found))
        diagonal[chosen] = found - 1e-7 * np.abs(found) - margin
        return diagonal

    def descend(self, point: Vector, diagonal: Vector, *, is_relaxed: bool) -> Vector:
        """Move one variable at a time, and then all those that are inside their ranges at once.

        If `is_relaxed`, each `D_k t^2` is replaced by its convex envelope.
        """
        point, matrix, (low, high) = point.copy(), self.matrix, self.box
        rests = matrix.diagonal() - diagonal
        for _ in range(_MOST_SWEEPS):
            slopes, before = self.gradient + 2 * (matrix @ point), point.copy()
            for k in np.flatnonzero(self.is_free).tolist():
                pull = slopes[k] - 2 * matrix[k, k] * point[k]
                limits = diagonal[k], pull, low[k], high[k], self.integer[k]
                best = _relaxed_minimiser(rests[k], *limits) if is_relaxed else _minimiser(*limits)
                if best != point[k] and np.isfinite(best):
                    slopes += 2 * (best - point[k]) * matrix[k]
                    point[k] = best
            if np.abs(point - before).max() <= 1e-11 * (1 + np.abs(point).max()):
                break
            self._newton(point, slopes, ~self.integer & (diagonal > 0))
        return point

    def _newton(self, point: Vector, slopes: Vector, is_smooth: Mask) -> None:
        inside = np.flatnonzero(is_smooth & (self.box[0] < point) & (point < self.box[1]))
        block = self.matrix[np.ix_(inside, inside)]
        if len(inside) < 2 or np.linalg.eigvalsh(block)[0] <= 0:
            return
        step = np.linalg.solve(2 * block, -slopes[inside])
        with np.errstate(all="ignore"):
            shares = (np.where(step < 0, *self.box[:, inside]) - point[inside]) / step
        point[inside] += min(1.0, shares[step != 0].min(initial=1.0)) * step
        np.clip(point, *self.box, out=point)

    def losses(self, point: Vector, diagonal: Vector) -> Vector:
        slopes = self.gradient + 2 * (self.matrix @ point)
        limits = zip(diagonal, slopes - 2 * diagonal * point, *self.box, self.integer, strict=True)
        steps = np.array([_minimiser(*one) for one in limits]) - point
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(steps), -steps * (slopes + diagonal * steps), np.inf)


def _most_removable(matrix: Vector, weights: Vector) -> float:
    """Return the greatest s for which `matrix - s * diag(weights)` is positive semidefinite."""
    return float(np.linalg.eigvalsh(matrix / np.sqrt(np.outer(weights, weights)))[0])


def _minimiser(a: float, b: float, low: float, high: float, is_whole: bool) -> float:
    """Return where `a t^2 + b t` is least."""
    if a > 0:
        vertex = min(max(-b / (2 * a), low), high)
        return float(np.rint(vertex)) if is_whole else vertex
    if a < 0 and not np.isfinite(high - low):
        return np.inf
    if (secant := a * (low + high) + b if a else b) == 0:
        return min(max(0.0, low), high)
    return low if secant > 0 else high


def _relaxed_minimiser(
    rest: float, a: float, b: float, low: float, high: float, is_whole: bool
) -> float:
    """Return where `rest t^2 + b t` plus the convex envelope of `a t^2` is least."""
    if rest <= 0 or (a < 0 and not np.isfinite(high - low)):
        return _minimiser(a, b, low, high, is_whole)
    if a < 0:
        vertex = -(b + a * (low + high)) / (2 * rest)
    else:
        vertex = -b / (2 * (rest + a))
        if is_whole:  # the envelope is the chord between the neighbouring integers
            below = np.floor(vertex)
            vertex = min(max(-(b + a * (2 * below + 1)) / (2 * rest), below), below + 1)
    return float(min(max(vertex, low), high))
