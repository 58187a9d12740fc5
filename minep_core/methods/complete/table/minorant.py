"""A lower bound on a binary player's cost, under which each variable saves less the more are on.

It applies if each term of the formula sees the player through one sum of variables with weights of
one sign. The weights are rounded to whole units, the term is enclosed at every total of units, and
the greatest convex function below that is taken. So it holds whatever the term's own shape is.
"""

from typing import NamedTuple

import numpy as np

from minep_core.formula.ranges import enclose
from minep_core.formula.tree import Expression
from minep_core.methods.complete.cuts.linearisation import summands
from minep_core.methods.complete.variables.joint_game import JointGame
from minep_core.numerics.arrays import Indices, Vector, assemble, dense, nonzeros
from minep_core.numerics.tolerances import SHORTLIST_SLACK

_UNITS = 64  # in the least weight of a sum
_MOST_TOTALS = 2_000_000  # of all terms together


class NoMinorant(Exception):
    """The cost is not of this kind, or may be undefined."""


class Knapsack(NamedTuple):
    """A row with positive weights that every strategy satisfies."""

    weights: Vector
    capacity: float


class _Term(NamedTuple):
    weight: float
    node: Expression
    units: Indices  #: of each variable
    totals: Indices  #: all that the units can add up to, and perhaps more
    per_unit: dict[int, tuple[float, float]]  #: the least and most that a unit adds to each form


class Curves(NamedTuple):
    """With the rivals fixed, the cost is at least `constant + linear @ x` plus the `values`."""

    constant: float
    linear: Vector
    values: Vector  #: the terms end to end, each convex in its total of units


class Minorant:
    """Totals are kept as places in `Curves.values`, with a row for each term."""

    def __init__(self, joint: JointGame, index: int, knapsack: Knapsack) -> None:
        formula, self._span = joint.formulas[index], joint.game.layout.slices[index]
        linear, matrix = (part[self._span] for part in joint.costs)
        own = matrix[:, self._span]
        if formula is None or len(nonzeros(own)[0]) > np.count_nonzero(own.diagonal()):
            raise NoMinorant
        self._forms, self._matrix = formula.forms, matrix
        self._linear = linear + own.diagonal()
        self._own, self._noises = (
            dense(part[:, self._span]) for part in (self._forms.matrix, self._forms.noises)
        )
        self._sizes, self._terms = np.abs(linear) + np.abs(own.diagonal()), []
        for weight, node in summands(formula.outer):
            weight *= joint.game.players[index].sign
            if node.operation == "variable":
                self._linear = self._linear + weight * self._own[node.value[1]]
                self._sizes += abs(weight) * self._noises[node.value[1]] / SHORTLIST_SLACK
            self._terms.append(self._term(weight, node, knapsack))
        lengths = [term.totals[-1] + 1 for term in self._terms]
        if not 0 < sum(lengths) <= _MOST_TOTALS:
            raise NoMinorant
        #: The places of the strategy in which nothing is on.
        self.origin = np.cumsum(lengths) - lengths
        #: What each variable, in a column, adds to the places.
        self.units = np.array([term.units for term in self._terms])
        self._entries = terms, variables = np.nonzero(self.units)
        ones, count = np.ones(len(terms)), len(linear)
        self._by_entry = assemble([(variables, np.arange(len(terms)), ones)], (count, len(terms)))
        self._by_term = assemble([(variables, terms, ones)], (count, len(self._terms)))

    def curves(self, base: Vector) -> Curves:
        """Fix the rivals as in a profile in which the player has nothing on."""
        forms = self._forms
        middle = forms.offset + forms.matrix @ base
        noise = forms.noise + forms.noises @ np.abs(base)
        parts = [_convex(term.totals, _least(term, middle, noise)) for term in self._terms]
        linear = self._linear + self._matrix @ base
        size = (self._sizes + np.abs(linear) + abs(self._matrix) @ np.abs(base)).sum()
        size += sum(np.abs(part).max() for part in parts)
        return Curves(-SHORTLIST_SLACK * size, linear, np.concatenate(parts))

    def costs(self, curves: Curves, strategies: Vector) -> Vector:
        """Return the bound for each row of `strategies`."""
        places = self.origin + (strategies @ self.units.T.astype(float)).astype(np.intp)
        return curves.constant + strategies @ curves.linear + curves.values[places].sum(axis=1)

    def savings(self, curves: Curves, places: Indices) -> Vector:
        """Return what each variable that still fits would save, with a row for each strategy."""
        values, units = curves.values, self.units[self._entries][:, None]
        after = values.take(places[self._entries[0]] + units, mode="clip")
        return (self._by_term @ values[places] - self._by_entry @ after).T - curves.linear

    def _term(self, weight: float, node: Expression, knapsack: Knapsack) -> _Term:
        numbers = [k for _, k in node.variables]
        own, noises = self._own[numbers], self._noises[numbers]
        per_unit, units = dict.fromkeys(numbers, (0.0, 0.0)), np.zeros(own.shape[1], np.intp)
        if node.operation == "variable" or not noises.any():
            return _Term(weight, node, units, np.arange(1), per_unit)
        seen, sizes = noises.any(axis=0), np.abs(own).max(axis=0)
        if not sizes.max() < sizes[seen].min() * _MOST_TOTALS / _UNITS:
            raise NoMinorant
        units[seen] = np.rint(_UNITS * sizes[seen] / sizes[seen].min())
        for k, row, noise in zip(numbers, own[:, seen], noises[:, seen], strict=True):
            least, most = ((row - noise) / units[seen]).min(), ((row + noise) / units[seen]).max()
            if noise.any() and not 0 < most - least < min(abs(least), abs(most)):
                raise NoMinorant  # the bound would be too weak to be of use
            per_unit[k] = least, most
        top = min(units.sum(), knapsack.capacity * (units / knapsack.weights).max() + 1)
        if top > _MOST_TOTALS:
            raise NoMinorant
        totals = np.append(0, np.arange(_UNITS, max(int(top), _UNITS) + 1))
        return _Term(weight, node, units, totals, per_unit)


def _least(term: _Term, middle: Vector, noise: Vector) -> Vector:
    """Bound a term from below at each of its totals."""
    lower, upper = (
        {
            k: middle[k] + sign * noise[k] + rates[side] * term.totals
            for k, rates in term.per_unit.items()
        }
        for side, sign in enumerate((-2.0, 2.0))
    )
    found = enclose(term.node, lower, upper)
    least = term.weight * (found.lower if term.weight > 0 else found.upper)
    if np.any(found.empty) or not np.isfinite(least).all():
        raise NoMinorant
    return np.broadcast_to(least, term.totals.shape)


def _convex(totals: Indices, values: Vector) -> Vector:
    """Return the greatest convex function below these points, at each total up to the last."""
    from scipy.optimize import isotonic_regression

    if len(totals) == 1:
        return values
    widths = np.diff(totals)
    slopes = isotonic_regression(np.diff(values) / widths, weights=widths).x
    hull = np.append(0.0, np.cumsum(np.repeat(slopes, widths)))
    return hull + (values - hull[totals]).min()
