"""Sorts a part's quadratic terms: into a matrix that a backend can take, or among the atoms."""

from typing import NamedTuple

import numpy as np

from minep_core.formula.rounded import error_of
from minep_core.formula.sums import Atom, Sum, added, atom_of, is_exactly
from minep_core.model.space import Space
from minep_core.numerics.arrays import Matrix, Vector, nonzeros, sparse
from minep_core.numerics.curvature import Curvature
from minep_core.numerics.tolerances import sum_error
from minep_core.solvers.formulas.part import Part

_LARGEST_DENSE = 2000


class Quadratic(NamedTuple):
    """`constant + slopes @ t + t @ matrix @ t` in the step t, to within `error` on the box."""

    matrix: Matrix
    slopes: Vector
    constant: float = 0.0
    error: float = 0.0


def gathered(part: Part, box: Space) -> tuple[Sum, Quadratic]:
    """Return a sum and a quadratic that add up to the part's cost."""
    plain = Quadratic(sparse(part.matrix), np.zeros(box.size))
    factors = {atom: pair for atom in part.cost.atoms if (pair := linear_factors(atom))}
    if factors and box.bounded.all() and box.size <= _LARGEST_DENSE:
        whole = _expanded(part, box, factors)
        if _is_taken(whole.matrix, box):
            rest = {term: weight for term, weight in part.cost.terms.items() if term not in factors}
            return _merged(part, Sum(0.0, rest), whole, box)
    return _merged(part, part.cost, plain, box)


def linear_factors(atom: Atom) -> tuple[Sum, Sum] | None:
    """Return the two factors of a quadratic atom."""
    if atom.operation not in ("product", "power") or any(x.atoms for x in atom.operands):
        return None
    x, y = atom.operands
    if atom.operation == "product":
        return x, y
    return (x, x) if not y.terms and is_exactly(y.constant, 2) else None


def _is_taken(matrix: Matrix, box: Space) -> bool:
    """Tell whether every backend takes this matrix: it is convex, or in bounded integers."""
    is_finite = (box.integer & box.bounded)[nonzeros(matrix)[0]].all()
    return bool(is_finite or Curvature(matrix).is_convex)


def _expanded(part: Part, box: Space, factors: dict[Atom, tuple[Sum, Sum]]) -> Quadratic:
    """Multiply the factors out, in the step and a last coordinate that is always 1."""
    column = {k: place for place, k in enumerate(part.variables)}
    reach = np.maximum(part.current - box.lower, box.upper - part.current)
    matrix, error = np.zeros((box.size + 1,) * 2), 0.0
    matrix[:-1, :-1] = sparse(part.matrix).toarray()
    share = 2 * sum_error(len(factors) + box.size)

    def line(one: Sum) -> tuple[list[int], Vector, float, float]:
        own, weights = [column[k] for k in one.linear], np.array(list(one.linear.values()))
        extent = abs(part.current[own]) + reach[own]
        size = abs(one.constant) + float(abs(weights) @ extent)
        line_error = (
            error_of(one.constant) + np.array([*map(error_of, one.linear.values())]) @ extent
        )
        return (
            [*own, -1],
            np.append(weights, one.constant + weights @ part.current[own]),
            size,
            line_error,
        )

    for atom, pair in factors.items():
        weight = part.cost.terms[atom]
        (rows, x, x_size, x_error), (columns, y, y_size, y_error) = map(line, pair)
        matrix[np.ix_(rows, columns)] += weight * np.outer(x, y)
        error += abs(weight) * (x_error * (y_size + y_error) + y_error * x_size)
        error += (error_of(weight) + share * abs(weight)) * (x_size + x_error) * (y_size + y_error)
    matrix = (matrix + matrix.T) / 2
    error += share * reach @ (abs(part.matrix) @ reach)
    return Quadratic(sparse(matrix[:-1, :-1]), 2 * matrix[-1, :-1], matrix[-1, -1], error)


def _merged(part: Part, cost: Sum, quadratic: Quadratic, box: Space) -> tuple[Sum, Quadratic]:
    """Move to the atoms the entries that no backend takes, or that may make a curve convex."""
    from scipy.sparse import csr_array

    row, column, value = nonzeros(quadratic.matrix)
    curved = {k for atom in cost.atoms if len(atom.variables) == 1 for k in atom.variables}
    is_coupled = np.isin(row, row[row != column])
    moved = ~is_coupled & (np.isin(np.array(part.variables)[row], list(curved)) | (value < 0))

    def rest() -> Matrix:
        return csr_array((value[~moved], (row[~moved], column[~moved])), shape=(box.size,) * 2)

    if not _is_taken(rest(), box):
        moved |= is_coupled
    steps = [
        Sum(-now, {k: 1.0}) for k, now in zip(part.variables, part.current.tolist(), strict=True)
    ]
    terms = [cost]
    for i, j, weight in zip(row[moved], column[moved], value[moved].tolist(), strict=True):
        if i == j:
            terms.append(Sum(0.0, {atom_of("power", steps[i], Sum(2.0)): weight}))
        elif i < j:
            terms.append(Sum(0.0, {atom_of("product", steps[i], steps[j]): 2 * weight}))
    return added(terms), quadratic._replace(matrix=rest())
