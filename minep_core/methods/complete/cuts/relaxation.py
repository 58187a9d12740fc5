"""A linear program that keeps every equilibrium, built from disjunctions of inequalities.

An inequality is an `Affine` that is to be at most zero. Rows are scaled, and loosened by far more
than solvers' tolerances, so that those cannot cut off a point which satisfies them exactly.
"""

import math
from collections.abc import Sequence

import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import Indices, Mask, Vector
from minep_core.numerics.tolerances import MASTER_MARGIN, MASTER_SIDE_ERROR
from minep_core.reformulate.transforms.products import Products
from minep_core.reformulate.transforms.program import Affine, Program

_NEGLIGIBLE = 1e-7  # likewise; such terms are replaced by their least value
_LARGEST_WHOLE = 1e5


def combine(*terms: tuple[float, Affine], constant: float = 0.0) -> Affine:
    """Add up weighted expressions, with each column once."""
    total = Affine.sum(list(terms))
    columns, place = np.unique(total.columns, return_inverse=True)
    values = np.bincount(place, total.values, len(columns))
    return Affine(columns[values != 0], values[values != 0], total.constant + constant)


def linear(values: Vector, constant: float = 0.0) -> Affine:
    """Return `values @ x + constant`."""
    return Affine(np.flatnonzero(values), values[values != 0], constant)


def variable(column: int, value: float = 1.0, constant: float = 0.0) -> Affine:
    """Return `value * x[column] + constant`."""
    return Affine([column], [value], constant)


class Relaxation:
    """The program's first variables are the profile."""

    def __init__(self, space: Space, rows: Constraints) -> None:
        self.program = Program()
        self.program.add_variables(space.lower, space.upper, space.integer)
        self._products = Products(self.program)
        self._envelopes: dict[tuple[int, int], int] = {}  # products of two continuous variables
        self._switches: dict[tuple[bytes, bytes, float], Affine] = {}
        self._breaks: dict[tuple[int, float], int] = {}
        self._groups: dict[bytes, Indices] = {}  # of indicators, of which exactly one is 1
        self._group_of, self._group_sizes = np.arange(0), [0]  # by column; 0 is no group
        matrix = rows.matrix
        for k, (begin, end) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
            columns, values = matrix.indices[begin:end], matrix.data[begin:end]
            # A margin would make the continuous part of every point infeasible.
            exact = not space.integer[columns[values != 0]].all()
            for sign, side in ((1.0, rows.upper[k]), (-1.0, rows.lower[k])):
                if math.isfinite(side):
                    self.require(Affine(columns, sign * values, -sign * side), exact=exact)

    def extent(self, expression: Affine) -> tuple[float, float]:
        """Return the least and the greatest value over the box."""
        if has_indicators := self._groups and self._group_numbers(expression.columns).any():
            expression = combine((1.0, expression))
        least, greatest = self._ends(expression)
        if has_indicators:
            least = -self._greatest_by_group(expression, -least, -expression.values)
            greatest = self._greatest_by_group(expression, greatest, expression.values)
        return float(least.sum() + expression.constant), float(greatest.sum() + expression.constant)

    def states(self, columns: Indices) -> Vector:
        """Return a row for each combination of values of some bounded integers."""
        lower = self.program.lower[columns]
        counts = (self.program.upper[columns] - lower + 1).astype(np.intp)
        return np.array(np.unravel_index(np.arange(counts.prod()), counts)).T + lower

    def indicators(self, columns: Indices) -> Indices:
        """Return a variable for each of the `states`, which is 1 in that state and else 0."""
        if (key := columns.tobytes()) not in self._groups:
            states = self.states(columns)
            are_corners = np.ptp(states, axis=0).max() <= 1  # no mean of other states gives one
            self._add_group(key, [variable(k) for k in columns.tolist()], states, not are_corners)
        return self._groups[key]

    def indicators_of_sum(self, form: Affine, totals: Vector) -> Indices:
        """Return the same for the values that a form in integers can take."""
        if (key := b"sum" + form.columns.tobytes() + form.values.tobytes()) not in self._groups:
            self._add_group(key, [form], totals[:, None], True)
        return self._groups[key]

    def whole_valued(self) -> Mask:
        """Mark the variables that are whole at every integer point."""
        whole = self.program.integer
        whole[: len(self._group_of)] |= self._group_of > 0
        return whole

    def is_whole(self, expression: Affine) -> bool:
        """Tell whether the terms, the constant apart, are moderate whole numbers."""
        values = expression.values
        whole = (values == np.rint(values)) & (np.abs(values) <= _LARGEST_WHOLE)
        return bool(whole.all() and self.program.integer[expression.columns].all())

    def require(self, inequality: Affine, *, exact: bool = False) -> None:
        """Add a row, unless a solver would overlook a term of it that can be of any size."""
        inequality = combine((1.0, inequality))
        least, greatest = self._ends(inequality)
        if greatest.sum() + inequality.constant <= 0:
            return
        columns, values, side = inequality.columns, inequality.values, -inequality.constant
        scale = 2.0 ** math.floor(math.log2(np.abs(values).max(initial=0.0) or 1.0))
        if self.is_whole(inequality):
            side = math.floor(side + MASTER_MARGIN + MASTER_SIDE_ERROR * abs(side))
        else:
            small = np.abs(values) < _NEGLIGIBLE * scale
            if np.isinf(least[small]).any():
                return
            margin = 0.0 if exact else MASTER_MARGIN * scale + MASTER_SIDE_ERROR * abs(side)
            side += margin - least[small].sum()
            columns, values = columns[~small], values[~small]
        floor = least.sum() - scale  # keeps an impossible row's side within solvers' range
        self.program.add_row(Affine(columns, values / scale), upper=max(side, floor) / scale)

    def require_any(self, first: Affine, others: Sequence[Affine]) -> None:
        """Require one of the inequalities. The first gets no switch, so let it be the rarest."""
        if any(self.extent(inequality)[1] <= 0 for inequality in (first, *others)):
            return
        others = [inequality for inequality in others if self._is_possible(inequality)]
        excess = self.extent(first)[1]
        if not others:
            self.require(first)
        elif math.isfinite(excess + sum(self.extent(other)[1] for other in others)):
            if not self._is_possible(first):
                first, excess = Affine([], [], 1.0), 1.0
            self.require(combine((1.0, first), *((-excess, self._switch(o)) for o in others)))

    def exclude(self, x: Vector, integers: Mask) -> None:
        """Require that one of these integer variables differs from its value in a profile."""
        whole = np.flatnonzero(integers)
        lower, upper = self.program.lower[whole], self.program.upper[whole]
        if (
            len(whole)
            and (upper - lower == 1).all()
            and (np.abs(2 * x[whole] - lower - upper) == 1).all()
        ):
            signs = 2 * x[whole] - lower - upper
            self.require(Affine(whole, signs, 1 - float(signs @ x[whole])))
            return
        moves = [variable(k, sign, 1 - sign * x[k]) for k in whole.tolist() for sign in (1.0, -1.0)]
        self.require_any(Affine([], [], 1.0), moves)

    def product(self, first: int, second: int) -> Affine:
        """Return `x[first] * x[second]`: exact if one is integer, and else within an envelope."""
        if self._products.accepts(first, second):
            return self._products.of(first, second)
        pair = min(first, second), max(first, second)
        if pair not in self._envelopes:
            lower, upper = self.program.lower, self.program.upper
            corners = np.outer([lower[first], upper[first]], [lower[second], upper[second]])
            self._envelopes[pair] = self.program.add_variable(corners.min(), corners.max())
            for end, sign in ((lower[first], 1.0), (upper[first], -1.0)):
                for plane in self._planes(first, second, end, sign):
                    self.require(plane, exact=True)
        return variable(self._envelopes[pair])

    def refine(self, point: Vector, tolerance: float) -> bool:
        """Make the envelopes exact at a point that leans on them. Tell whether any changed."""
        rows = self.program.row_count
        for (first, second), column in self._envelopes.items():
            if column >= len(point):
                continue
            error = abs(point[column] - point[first] * point[second])
            if error > tolerance * (self.program.upper[column] - self.program.lower[column]):
                self._split(first, second, float(point[first]))
                if first != second:
                    self._split(second, first, float(point[second]))
        return self.program.row_count > rows

    def _add_group(self, key: bytes, forms: list[Affine], states: Vector, integer: bool) -> None:
        program = self.program
        self._groups[key] = group = program.add_variables([0] * len(states), 1, integer)
        program.add_row(Affine(group, np.ones(len(group))), 1.0, 1.0)
        for form, values in zip(forms, states.T, strict=True):
            first = values[0]
            program.add_row(
                Affine.sum([(1.0, form), (-1.0, Affine(group, values - first))]), first, first
            )
        self._group_of = np.pad(self._group_of, (0, program.size - len(self._group_of)))
        self._group_of[group] = len(self._group_sizes)
        self._group_sizes.append(len(group))

    def _group_numbers(self, columns: Indices) -> Indices:
        return self._group_of.take(columns, mode="clip") * (columns < len(self._group_of))

    def _greatest_by_group(self, expression: Affine, ends: Vector, values: Vector) -> Vector:
        """Of each group's terms, keep only the greatest: just one of them counts at any point."""
        group = self._group_numbers(expression.columns)
        sizes = np.array(self._group_sizes)
        greatest = np.where(np.bincount(group, minlength=len(sizes)) < sizes, 0.0, -np.inf)
        np.maximum.at(greatest, group, values)
        return np.append(ends[group == 0], greatest[1:])

    def _split(self, first: int, second: int, at: float) -> None:
        """Add McCormick's planes for each side of `x[first] = at`, under one new binary."""
        if (first, at) not in self._breaks:
            self._breaks[first, at] = self.program.add_variable(0, 1, integer=True)
        above = self._breaks[first, at]
        for sign, off in ((1.0, variable(above, -1.0, 1.0)), (-1.0, variable(above))):
            planes = self._planes(first, second, at, sign)
            for inequality in (variable(first, -sign, sign * at), *planes):
                self.require(combine((1.0, inequality), (-max(self.extent(inequality)[1], 0), off)))
        if first == second:  # (x - at)^2 >= 0
            square = self._envelopes[first, first]
            self.require(Affine([square, first], [-1.0, 2 * at], -at * at))

    def _planes(self, first: int, second: int, at: float, sign: float) -> list[Affine]:
        """Multiply `sign * (x[first] - at) >= 0` by each bound of `x[second]`."""
        column = self._envelopes[min(first, second), max(first, second)]
        ends = ((self.program.lower[second], sign), (self.program.upper[second], -sign))
        return [
            combine((-side, Affine([column, first, second], [1.0, -end, -at], at * end)))
            for end, side in ends
        ]

    def _switch(self, inequality: Affine) -> Affine:
        """Return an expression in [0, 1] that can be 1 only where the inequality holds."""
        columns, values, program = inequality.columns, inequality.values, self.program
        if len(columns) == 1 and self.is_whole(inequality):
            low, high = program.lower[columns[0]], program.upper[columns[0]]
            if high - low == 1 and self.extent(inequality)[1] >= 1:  # one of two values fails
                sign, zero_at = (-1.0, high) if values[0] > 0 else (1.0, low)
                return variable(columns[0], sign, -sign * zero_at)
        key = columns.tobytes(), values.tobytes(), inequality.constant
        if key not in self._switches:
            switch = self._switches[key] = variable(program.add_variable(0, 1, integer=True))
            excess = self.extent(inequality)[1]
            self.require(combine((1.0, inequality), (excess, switch), constant=-excess))
        return self._switches[key]

    def _is_possible(self, inequality: Affine) -> bool:
        size = np.abs(self._ends(inequality)[0]).sum() + abs(inequality.constant)
        return bool(self.extent(inequality)[0] <= MASTER_SIDE_ERROR * size)

    def _ends(self, expression: Affine) -> tuple[Vector, Vector]:
        """Return each term's least and greatest value."""
        columns, values = expression.columns, expression.values
        at_lower, at_upper = (
            values * self.program.lower[columns],
            values * self.program.upper[columns],
        )
        return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)
