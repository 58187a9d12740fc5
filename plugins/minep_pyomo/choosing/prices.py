"""Shadow prices of the equations that substitution has removed from a game."""

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from minep_core.plugin import Mask, Matrix, sparse
from minep_pyomo.algebra.matrices import assemble
from minep_pyomo.algebra.relations import Relation
from minep_pyomo.algebra.terms import Column, Terms

_NEGLIGIBLE = 1e-12


@attrs.frozen(eq=False)
class EquationPrices:
    """At each defined variable, the prices of all rows weighted by its coefficients add up to zero.

    That fails where a player has a stake of its own in the variable, through its objective or a
    row that binds it alone. Equations whose price depends on such a variable have no common one.
    """

    equations: list[str]
    rows: list[str]
    in_equations: Matrix  #: a row for each defined variable
    in_rows: Matrix
    has_stake: Mask

    @classmethod
    def of(
        cls,
        defined: Sequence[Column],
        equations: Sequence[Relation],
        others: Iterable[Relation],
        objectives: Iterable[Terms],
    ) -> "EquationPrices":
        """Take the relations and objectives before anything is substituted in them."""
        place, rows = {column: k for k, column in enumerate(defined)}, []
        staked = {column for terms in objectives for column in terms.columns()}
        for relation in others:
            if relation.owner or not relation.terms.is_affine:
                staked.update(relation.terms.columns())
            elif not place.keys().isdisjoint(relation.terms.columns()):
                rows.append(relation)
        for equation in equations:
            staked.update(Terms(0, None, equation.terms.opened().calls).columns())
        return cls(
            [equation.name for equation in equations],
            [row.name for row in rows],
            _coefficients(place, equations),
            _coefficients(place, rows),
            np.array([column in staked or column.integer for column in defined]),
        )

    def __call__(self, prices: Mapping[str, float]) -> dict[str, float]:
        """Return the equations' prices, given those of the rows that are left."""
        from scipy.sparse.linalg import splu

        if self.has_stake.all():
            return {}
        try:
            solve = splu(sparse(self.in_equations).tocsc()).solve
        except RuntimeError:  # singular: the variables enter through formulas
            return {}
        values = solve(-(self.in_rows @ np.array([prices.get(name, 0.0) for name in self.rows])))
        stake_effect = np.abs(
            solve(self.has_stake * np.random.default_rng(0).uniform(1, 2, len(values)))
        )
        common = np.flatnonzero(stake_effect <= _NEGLIGIBLE * stake_effect.max())
        return {self.equations[k]: float(values[k]) + 0.0 for k in common}


def _coefficients(place: Mapping[Column, int], relations: Sequence[Relation]) -> Matrix:
    entries = [
        (place[column], number, float(factor))
        for number, relation in enumerate(relations)
        for column, factor in relation.terms.opened().linear.items()
        if column in place
    ]
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    return assemble(rows, columns, values, (len(place), len(relations)))
