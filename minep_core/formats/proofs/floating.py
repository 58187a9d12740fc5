"""A region and a polynomial in floating point, for the searches that find hints."""

from collections.abc import Iterable

import numpy as np

from minep_check.arithmetic import Polynomial
from minep_check.bound import Region
from minep_core.formats.proofs.exact_text import floats
from minep_core.model.constraints import Constraints
from minep_core.numerics.arrays import Matrix, Vector, assemble


class Columns:
    """Numbers a region's variables from 0."""

    def __init__(self, region: Region) -> None:
        self.variables = list(region.box)
        self.place = {j: k for k, j in enumerate(self.variables)}
        self.integer = np.array([j in region.whole for j in self.variables])
        self.size = len(self.variables)

    def box(self, region: Region) -> Vector:
        """Return the lower limits in row 0, and the upper ones in row 1."""
        return floats(region.box.values()).T.copy()

    def quadratic(self, terms: Polynomial) -> tuple[float, Vector, Matrix]:
        """Return a, b and sparse symmetric Q such that the terms are `a + x @ (b + Q @ x)`."""
        linear, place = np.zeros(self.size), self.place
        for monomial, a in terms.items():
            if len(monomial) == 1:
                linear[place[monomial[0]]] = a
        products = [(place[m[0]], place[m[1]], a) for m, a in terms.items() if len(m) == 2 and a]
        row, column, value = floats(products).reshape(-1, 3).T
        row, column = row.astype(np.intp), column.astype(np.intp)
        halves = [(row, column, value / 2), (column, row, value / 2)]
        return float(terms.get((), 0)), linear, assemble(halves, (self.size, self.size))

    def rows(self, region: Region, names: Iterable[str]) -> Constraints:
        """Return some linear rows, with any constants moved to the sides."""
        rows = [region.rows[name] for name in names]
        entries = [
            (k, self.place[m[0]], a)
            for k, row in enumerate(rows)
            for m, a in row.terms.items()
            if m
        ]
        row, column, value = floats(entries).reshape(-1, 3).T
        places = row.astype(np.intp), column.astype(np.intp)
        lower, upper = (floats(r[side] - r.terms.get((), 0) for r in rows) for side in (1, 2))  # type: ignore[operator]
        matrix = assemble([(*places, value)], (len(rows), self.size))
        return Constraints(matrix, lower=lower, upper=upper)
