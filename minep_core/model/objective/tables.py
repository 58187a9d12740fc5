"""A player's formula and functions, tabulated over a few strategies of each player."""

import math
from collections.abc import Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from minep_core.deadline import check_deadline
from minep_core.errors import InputError
from minep_core.formula.ranges import tabulate
from minep_core.formula.summands import summands
from minep_core.formula.tree import Expression, total
from minep_core.model.layout import Layout
from minep_core.model.objective.terms import Terms
from minep_core.numerics.arrays import Vector

#: Players' indices, and an array with an axis for each of them.
Table: TypeAlias = tuple[tuple[int, ...], Vector]

_MOST_CELLS = 4_000_000


class TooManyProfiles(InputError):
    """A term would have to be worked out at too many pure profiles."""


def check_profiles(sizes: Sequence[int], most: int) -> None:
    """Refuse more than `most` combinations of so many strategies."""
    if (count := math.prod(sizes)) > most:
        raise TooManyProfiles(
            f"One term of an objective joins {len(sizes)} players, whose strategies combine in "
            f"{count:,} ways, and the limit is {most:,}. Mix fewer strategies, or write the term "
            "as a sum of terms that each join fewer players."
        )


class TermTables:
    """Splits a formula by the players that its summands join. A function joins everyone."""

    def __init__(self, terms: Terms, layout: Layout) -> None:
        self._layout, self._oracle = layout, terms.oracle
        check_deadline()
        self.parts = _parts(terms.formula, layout) if terms.formula else {}
        self._numbers: dict[bytes, int] = {}  # of the strategies met
        self._values: dict[tuple[int, ...], float] = {}

    @property
    def most_joined(self) -> int:
        """The most players that one term joins."""
        return len(self._layout.names) if self._oracle else max(map(len, self.parts), default=0)

    def tables(self, strategies: Sequence[Vector], joining: int | None = None) -> list[Table]:
        """Return tables that add up to the terms, or only those that join a given player.

        The players of each are in playing order.
        """
        found = [
            (players, self._of_formula(part, players, strategies))
            for players, part in self.parts.items()
            if joining is None or joining in players
        ]
        if self._oracle is not None:
            found.append((tuple(range(len(strategies))), self._of_function(strategies)))
        return found

    def _of_formula(
        self, part: Expression, players: Sequence[int], strategies: Sequence[Vector]
    ) -> Vector:
        shape = [len(strategies[j]) for j in players]
        check_profiles(shape, _MOST_CELLS)
        names, own = [self._layout.names[j] for j in players], [strategies[j] for j in players]
        grids = [
            rows.T[:, at] for rows, at in zip(own, np.indices(shape, sparse=True), strict=True)
        ]
        values, errors = tabulate(part, dict(zip(names, grids, strict=True)))
        if np.isinf(errors).any():  # it may be defined, so it must not pass for a closed strategy
            raise InputError(
                f"A formula in the variables of {', '.join(map(repr, names))} cancels too deeply "
                "to be evaluated at some profiles. Rescale it, or write it in a stabler form."
            )
        return np.array(np.broadcast_to(values, shape))

    def _of_function(self, strategies: Sequence[Vector]) -> Vector:
        assert self._oracle is not None
        shape, known = [len(rows) for rows in strategies], self._numbers
        check_profiles(shape, _MOST_CELLS)
        if len(self._values) > _MOST_CELLS:
            self._values.clear()
        numbers = [[known.setdefault(s.tobytes(), len(known)) for s in rows] for rows in strategies]
        cells = []
        for key, profile in zip(product(*numbers), product(*strategies), strict=True):
            if key not in self._values:
                check_deadline()
                named = dict(zip(self._layout.names, profile, strict=True))
                self._values[key] = self._oracle.value(named)
            cells.append(self._values[key])
        return np.array(cells, dtype=np.float64).reshape(shape)


def averaged(table: Table, probabilities: Sequence[Vector], kept: int = 0) -> Vector:
    """Return the expectation over the table's players, but for the first few that are `kept`."""
    players, values = table
    for player in reversed(players[kept:]):
        values = values @ probabilities[player]
    return values


def _parts(formula: Expression, layout: Layout) -> dict[tuple[int, ...], Expression]:
    groups: dict[tuple[int, ...], list[Expression]] = {}
    for term in summands(formula):
        players = tuple(sorted({layout.index[str(name)] for name, _ in term.variables}))
        groups.setdefault(players, []).append(term)
    return {players: total(terms) for players, terms in groups.items()}
