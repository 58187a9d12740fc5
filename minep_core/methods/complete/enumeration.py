"""Searches that go through a list of profiles."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from minep_core.contracts.abilities.complete import Batch, Search
from minep_core.contracts.clock import Clock
from minep_core.methods.complete.selection import Selection
from minep_core.numerics.arrays import Vector

#: A profile, or None for a pause in long work, and a bound on its score and on all later ones.
Entry: TypeAlias = tuple[Vector | None, float]

_WORK_BEFORE_A_PAUSE = 200.0


class Listed(Search):
    """Proposes the profiles of a list, one at a time."""

    def __init__(
        self, entries: Iterable[Entry], summary: str, undefined: Sequence[Vector] = ()
    ) -> None:
        #: Some of the profiles passed over only because a player has no defined objective.
        self.undefined = undefined
        self._entries, self.summary = iter(entries), summary

    def advance(self, floor: float, *, work: float, time_limit: float) -> Batch:
        x, bound = next(self._entries, (None, -math.inf))
        if x is None:
            return Batch(profiles=[], bound=bound, work=_WORK_BEFORE_A_PAUSE)
        return Batch(profiles=[] if bound <= floor else [x], bound=bound, work=1.0)


def listed(candidates: Iterable[Vector], selection: Selection, clock: Clock) -> Listed:
    """Propose a game's own candidates, the best first if that matters."""

    def entries() -> Iterator[Entry]:
        scored = []
        for x in map(selection.space.nearest, candidates):
            clock.check()
            if selection.ranked:
                scored.append((x, selection.score(x)))
            else:
                yield x, math.inf
        yield from sorted(scored, key=lambda entry: -entry[1])

    return Listed(entries(), "the game's own list of candidates")
