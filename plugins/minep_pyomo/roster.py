"""Who the players of a model are, and which variables each controls."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import identify_variables

from minep_core import InputError

# The kinds of component that are either read or change nothing. Any other is refused.
_UNDERSTOOD = {
    *("Block", "Var", "Constraint", "Objective", "Expression", "Param", "Set", "RangeSet"),
    *("SetOf", "Suffix", "BuildAction", "BuildCheck", "BooleanVar", "Port", "Piecewise"),
    "ExternalFunction",  # refused where it is applied to a variable
}


class Roster:
    """Each player's objective and variables, by the name of its block."""

    def __init__(self, model: Any, potential: Any = None) -> None:
        _check_model(model)
        self.model = model
        self.potential = _named_potential(model) if potential is None else potential
        self.objectives: dict[str, Any] = {}
        self._blocks: dict[int, str] = {}
        for objective in self.active(pyo.Objective):
            if objective is not self.potential and objective is not _named_potential(model):
                self._enrol(objective)
        self._check_players()
        self.variables = {name: self._variables_of(name) for name in self.objectives}
        self._places = {
            id(variable): (name, index)
            for name, variables in self.variables.items()
            for index, variable in enumerate(variables.values())
        }

    def active(self, kind: Any) -> Iterator[Any]:
        """Yield the model's active components of one kind."""
        for block in _blocks_within(self.model, active=True):
            yield from block.component_data_objects(kind, active=True, descend_into=False)

    def place(self, variable: Any) -> tuple[str, int]:
        """Return the player who controls a variable, and its index in that player's strategy."""
        if id(variable) not in self._places:
            raise InputError(
                f"The variable {variable.name!r} belongs to no player. Declare it in the block "
                "of the player who chooses it, fix it, or make it an Expression."
            )
        return self._places[id(variable)]

    def load(self, answer: Any) -> None:
        """Set the variables that are not fixed. An answer that does not fit changes nothing."""
        profile, names = getattr(answer, "profile", answer), getattr(answer, "variables", {})
        if not isinstance(profile, Mapping) or not profile:
            raise InputError("There is no profile to load. Check the result's status first.")
        sizes = {name: (len(variables),) for name, variables in self.variables.items()}
        if {name: np.shape(strategy) for name, strategy in profile.items()} != sizes or any(
            list(listed) != list(self.variables.get(name, ())) for name, listed in names.items()
        ):
            raise InputError(
                "The profile has other players or variables than this model. "
                "Load it into the model that it was computed for."
            )
        for name, variables in self.variables.items():
            for variable, value in zip(variables.values(), profile[name], strict=True):
                if not variable.fixed:
                    whole = variable.is_integer() and value == round(value)
                    variable.set_value(int(value) if whole else float(value), skip_validation=True)

    def _enrol(self, objective: Any) -> None:
        block = objective.parent_block()
        if block is self.model:
            raise InputError(
                f"The objective {objective.name!r} belongs to no player. Put each player's "
                "variables and objective in a Block of its own, or deactivate it."
            )
        if block.name in self.objectives:
            raise InputError(
                f"Player {block.name!r} has more than one active objective. Deactivate the others."
            )
        self.objectives[block.name], self._blocks[id(block)] = objective, block.name

    def _check_players(self) -> None:
        if not self.objectives:
            raise InputError("The model has no player. Give each a Block with an Objective.")
        for name, objective in self.objectives.items():
            if outer := self._owner(objective.parent_block()):
                raise InputError(
                    f"Player {name!r} lies inside player {outer!r}. Make their blocks siblings, "
                    "or deactivate one objective."
                )

    def _owner(self, component: Any) -> str | None:
        while (component := component.parent_block()) is not None:
            if id(component) in self._blocks:
                return self._blocks[id(component)]
        return None

    def _variables_of(self, name: str) -> dict[str, Any]:
        """Return a player's variables by name. Those of inactive blocks count only if used."""
        root = self.objectives[name].parent_block()
        active = set(map(id, _blocks_within(root, active=True)))
        found = {
            variable.getname(fully_qualified=True, relative_to=root): variable
            for block in _blocks_within(root, active=None)
            for variable in block.component_data_objects(pyo.Var, descend_into=False)
            if variable.parent_block() is block  # a Reference lists others' variables too
            and (id(block) in active or id(variable) in self._mentioned)
        }
        if not found:
            raise InputError(f"Player {name!r} has no variable. Declare its own inside its block.")
        return found

    @cached_property
    def _mentioned(self) -> set[int]:
        components = (*self.objectives.values(), *self.active(pyo.Constraint))
        return {id(v) for component in components for v in identify_variables(component.expr)}


def _named_potential(model: Any) -> Any:
    named = model.component("potential")
    is_formula = named is not None and named.ctype in (pyo.Expression, pyo.Objective)
    return named if is_formula and not named.is_indexed() else None


def _blocks_within(block: Any, *, active: bool | None) -> Iterator[Any]:
    """Yield a block and all inside it, of whatever kind: Pyomo's own walk skips the subclasses."""
    yield block
    for component in block.component_objects(active=active, descend_into=False):
        if isinstance(component, pyo.Block):
            for inner in component.values():
                if inner.parent_block() is block and (inner.active or not active):
                    yield from _blocks_within(inner, active=active)


def _check_model(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"Expected a Pyomo ConcreteModel, not {type(model).__name__}.")
    if not model.parent_component().is_constructed():
        raise InputError("The model is abstract. Pass model.create_instance(data) instead.")
    for block in _blocks_within(model, active=True):
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            if kind == "Suffix" and component.local_name == "sosno":
                kind = "special ordered set"
            if kind not in _UNDERSTOOD and _has_active_part(component):
                raise InputError(
                    f"minep cannot read {component.name!r}, which is a {kind}. Write it with "
                    "variables and algebraic constraints, as Pyomo's transformations such as "
                    "gdp.bigm do, or deactivate it."
                )


def _has_active_part(component: Any) -> bool:
    if not isinstance(component, pyo.Block | pyo.Constraint | pyo.LogicalConstraint):
        return True
    return any(part.active for part in component.values())
