"""What a game keeps of the model that it was read from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component_namer import name_repr

from minep_core import Game
from minep_core.plugin import Profile, Source
from minep_pyomo.reading.components import Scope, scope_of
from minep_pyomo.reading.draft import Draft
from minep_pyomo.reading.roster import Roster
from minep_pyomo.reporting.corrections import PriceCorrection
from minep_pyomo.reporting.expressions import NamedExpressions

_INDEXED = (pyo.Block, pyo.Var, pyo.BooleanVar, pyo.Expression, pyo.Constraint)

Reread = Callable[[], tuple[Game, Game] | None]


class ModelSource(Source):
    """A pickled copy has the names and the prices, but nothing that needs the model."""

    def __init__(self, roster: Roster, draft: Draft, reread: Reread | None) -> None:
        scopes = list(scope_of(roster.model).within())  # the roster may be older than an expression
        self._objective_names = {
            # A leading minus would say that the objective is shown negated.
            player: goal.parent_component().local_name.lstrip("-")
            for player, goal in roster.objectives.items()
        }
        self._index_sets, self._prices = _index_sets(scopes), draft.equation_prices
        self._expressions = NamedExpressions.of(scopes, draft, roster.potential)
        self._reread = reread
        self._corrections = [
            PriceCorrection.of(substitution, maximises=player in roster.maximisers())
            for player, substitution in draft.substitutions.items()
        ]

    def objective_names(self) -> Mapping[str, str]:
        return self._objective_names

    def index_sets(self) -> Mapping[str, tuple[str, ...]]:
        return self._index_sets

    def expressions(
        self, profile: Profile, shared_values: Mapping[str, float]
    ) -> Mapping[str, float] | None:
        return self._expressions(profile, shared_values) if self._expressions else None

    def eliminated_prices(self, prices: Mapping[str, float]) -> Mapping[str, float]:
        return self._prices(prices) if self._prices else {}

    def price_corrections(self, profile: Profile) -> Mapping[str, float]:
        return {name: x for one in self._corrections for name, x in one(profile).items()}

    def has_incidental_hints(self) -> bool:
        return True

    def reread(self) -> tuple[Game, Game] | None:
        return self._reread() if self._reread else None


def _index_sets(scopes: Sequence[Scope]) -> dict[str, tuple[str, ...]]:
    """Blocks of one kind may index a component by different sets. Then it gets no names."""
    found: dict[str, tuple[str, ...]] = {}
    for scope in scopes:
        for kind in _INDEXED:
            for component in scope.components.get(kind, ()):
                if component.is_indexed():
                    stem, sets = _stem(component), tuple(_set_names(component))
                    found[stem] = sets if found.get(stem, sets) == sets else ()
    return {stem: sets for stem, sets in found.items() if any(sets)}


def _stem(component: Any) -> str:
    holder, name = component.parent_block(), name_repr(component.local_name)
    return name if holder.parent_block() is None else f"{_stem(holder.parent_component())}.{name}"


def _set_names(component: Any) -> Iterator[str]:
    """Yield a name for each position of the index: its set's, if the model declares that set."""
    for subset in component.index_set().subsets():
        holder, owner = subset.parent_block(), subset.parent_component()
        is_declared = holder is not None and holder.component(owner.local_name) is owner
        width = subset.dimen if isinstance(subset.dimen, int) else 1
        for position in range(1, width + 1):
            yield owner.local_name + f"_{position}" * (width > 1) if is_declared else ""
