"""A formula with its linear parts taken out as a matrix, which leaves few nodes to visit."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from minep_core.formula.rounded import error_of
from minep_core.formula.tree import Expression
from minep_core.model.layout import Layout
from minep_core.numerics.arrays import Indices, Mask, Matrix, Vector, assemble
from minep_core.numerics.tolerances import UNIT_ROUNDOFF
from minep_core.reformulate.transforms.program import Affine

_GRID, _LARGEST_EXACT = 2.0**10, 2.0**30  # sums and products of such numbers are not rounded
_MODERATE = 1e30
_CONSTANT = -1  # stands for a column whose value is one


@attrs.frozen(eq=False)
class LinearForms:
    """The forms `offset + matrix @ x`, which rounding moves by at most `noise + noises @ |x|`.

    That covers the coefficients, the sums, and reading each number as the decimal it prints as.
    """

    matrix: Matrix
    offset: Vector
    noises: Matrix
    noise: Vector
    is_short: Mask  #: the forms whose numbers are all short binary fractions, as written

    @classmethod
    def of_rows(cls, matrix: Matrix) -> "LinearForms":
        """Return the rows of a sparse matrix as forms."""
        shares = 2 * UNIT_ROUNDOFF * (np.diff(matrix.indptr) + 4)
        noises, long = abs(matrix), abs(matrix)
        noises.data *= np.repeat(shares, np.diff(matrix.indptr))
        long.data = ~are_short(matrix.data) * 1.0
        return cls(matrix, 0 * shares, noises, 0 * shares, long @ np.ones(matrix.shape[1]) == 0)

    def row(self, k: int) -> tuple[Affine, Affine]:
        """Return one form, and the bound on its rounding as a form in the variables' sizes."""
        value, noise = (
            Affine(matrix.indices[part], matrix.data[part], constants[k])
            for matrix, constants in ((self.matrix, self.offset), (self.noises, self.noise))
            for part in [slice(*matrix.indptr[k : k + 2])]
        )
        return value, noise

    def are_exact(self, whole: Mask, reach: Vector) -> Mask:
        """Mark the forms that floats give exactly, if `whole` marks integers within `reach`."""
        sizes = abs(self.matrix) @ np.where(whole, reach, math.inf) + np.abs(self.offset)
        return self.is_short & (sizes < 2.0**52 / _GRID)


def are_short(values: Any) -> Any:
    """Tell which numbers are moderate multiples of a small power of two."""
    return (abs(values) < _LARGEST_EXACT) & (values * _GRID % 1 == 0)


@attrs.frozen(eq=False)
class Condensed:
    """A formula of a flat profile, as `outer` applied to the values of `forms`."""

    outer: Expression
    forms: LinearForms

    def columns(self, part: Expression) -> Indices:
        """Return the variables on which a part of `outer` depends."""
        matrix = self.forms.noises  # which has the variables that cancel too
        found = [matrix.indices[slice(*matrix.indptr[k : k + 2])] for _, k in part.variables]
        return np.unique(np.concatenate([np.arange(0), *found]))


@attrs.frozen(eq=False)
class _Linear:
    terms: dict[int, tuple[float, float]]  #: each coefficient, and the sizes of all that made it
    roundings: int = 0
    is_short: bool = True


def condense(formula: Expression, layout: Layout) -> Condensed:
    """Replace each largest linear part by a variable. Equal parts share one."""
    leaves: dict[object, tuple[Expression, _Linear]] = {}

    def node(value: _Linear | Expression) -> Expression:
        if isinstance(value, Expression):
            return value
        key = tuple(sorted(value.terms.items())), value.roundings, value.is_short
        return leaves.setdefault(key, (Expression.variable(None, len(leaves)), value))[0]

    def visit(operation: str, detail: Any) -> _Linear | Expression:
        if operation == "number":
            return Expression(operation, value=detail)
        if operation == "variable":
            return _Linear({layout.slices[layout.index[detail[0]]].start + detail[1]: (1.0, 1.0)})
        parts = [part for part in detail if isinstance(part, _Linear)]
        if operation == "sum" and parts:
            numbers = [part for part in detail if _is_plain(part)]
            constants = [_constant(part.value) for part in numbers]
            detail = [p for p in detail if isinstance(p, Expression) and not _is_plain(p)]
            if not detail:
                return _added([*parts, *constants])
            detail.append(_added([*parts, *constants]))
        elif len(parts) == 1 and (factor := _factor(operation, detail)) is not None:
            is_exact = operation != "division" or abs(math.frexp(detail[1].value)[0]) == 0.5
            if (scaled := _scaled(parts[0], factor, is_exact)) is not None:
                return scaled
        return Expression(operation, tuple(map(node, detail)))

    outer = node(formula.fold(visit))
    return Condensed(outer, _forms([linear for _, linear in leaves.values()], layout.size))


def _is_plain(part: _Linear | Expression) -> bool:
    """Tell whether this is a number that can safely go into a coefficient."""
    if isinstance(part, _Linear) or part.operation != "number":
        return False
    return not error_of(part.value) and (
        part.value == 0 or 1 / _MODERATE < abs(part.value) < _MODERATE
    )


def _constant(value: float) -> _Linear:
    return _Linear({_CONSTANT: (value, abs(value))}, 1, are_short(value))


def _factor(operation: str, operands: Sequence[Any]) -> float | None:
    """Return the number by which an operation multiplies its one linear operand."""
    if operation == "negation":
        return -1.0
    if operation == "product":
        return next((part.value for part in operands if _is_plain(part) and part.value), None)
    if operation == "division" and _is_plain(operands[1]) and operands[1].value:
        return 1 / operands[1].value
    return None


def _scaled(linear: _Linear, factor: float, is_exact: bool) -> _Linear | None:
    terms = {k: (factor * value, abs(factor) * size) for k, (value, size) in linear.terms.items()}
    if not all(not size or _MODERATE**-2 < size < _MODERATE**2 for _, size in terms.values()):
        return None
    is_short = linear.is_short and is_exact and are_short(factor)
    is_short = is_short and all(are_short(value) and are_short(s) for value, s in terms.values())
    return _Linear(terms, linear.roundings + 3, is_short)


def _added(parts: Sequence[_Linear]) -> _Linear:
    terms, overlaps = dict(parts[0].terms), 0
    for part in parts[1:]:
        overlaps += not terms.keys().isdisjoint(part.terms)
        for k, (value, size) in part.terms.items():
            before = terms.get(k, (0.0, 0.0))
            terms[k] = before[0] + value, before[1] + size
    is_short = all(part.is_short for part in parts)
    is_short = is_short and not (overlaps and any(s >= _LARGEST_EXACT for _, s in terms.values()))
    return _Linear(terms, max(part.roundings for part in parts) + overlaps, is_short)


def _forms(linears: Sequence[_Linear], size: int) -> LinearForms:
    listed = [
        (row, k, value, 2 * UNIT_ROUNDOFF * (linear.roundings + len(linear.terms) + 4) * made_of)
        for row, linear in enumerate(linears)
        for k, (value, made_of) in linear.terms.items()
    ]
    row, column, value, noise = np.array(listed).reshape(-1, 4).T
    row, column, shape = row.astype(np.intp), column.astype(np.intp), (len(linears), size)
    varies = column != _CONSTANT
    matrix, noises = (
        assemble([(row[varies], column[varies], part[varies])], shape) for part in (value, noise)
    )
    matrix.eliminate_zeros()
    offset, offset_noise = (
        np.bincount(row, part * ~varies, shape[0]).astype(float) for part in (value, noise)
    )
    is_short = np.array([linear.is_short for linear in linears], dtype=bool)
    return LinearForms(matrix, offset, noises, offset_noise, is_short)
