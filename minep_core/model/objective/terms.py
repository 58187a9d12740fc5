"""An objective as a sum of terms, and how much of a player's model the matrices hold."""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import Any

import attrs

from minep_core.formula.tree import Expression
from minep_core.model.layout import Profile
from minep_core.model.objective.aggregate import Totals
from minep_core.model.objective.quadratic import Quadratic
from minep_core.model.objective.spillover import Spillover


class Form(IntEnum):
    """How general a player's model is. Each form takes in those before it.

    A game has the form of its most general player. Forms and sizes decide a run's route.
    """

    MATRICES = auto()  #: linear rows, and `linear`, `quadratic` and `totals`
    QUADRATIC = auto()  #: a spillover too, so that welfare is still quadratic
    QUADRATIC_RESPONSE = auto()  #: a formula in rivals' variables alone, which moves no response
    FORMULAS = auto()  #: formulas in its own variables, in the objective or the constraints
    ORACLE = auto()  #: Python functions, which can be called but not inspected


@attrs.frozen(eq=False)
class Oracle:
    """A term known only by its functions: those of `GeneralPlayer`."""

    value: Callable[[Profile], float]
    pose: Callable[[Any, Profile], Any]


@attrs.frozen(eq=False)
class Terms:
    """The terms whose sum is a player's objective, in its own sense. All but one may be absent."""

    quadratic: Quadratic
    aggregate: Totals | None = None
    spillover: Spillover | None = None
    formula: Expression | None = None
    oracle: Oracle | None = None

    def form(self, owner: str) -> Form:
        """Return the form that these terms give to the player who has them."""
        if self.oracle is not None:
            return Form.ORACLE
        if self.formula is not None:
            is_own = any(name == owner for name, _ in self.formula.variables)
            return Form.FORMULAS if is_own else Form.QUADRATIC_RESPONSE
        return Form.MATRICES if self.spillover is None else Form.QUADRATIC

    def beyond_matrices(self, profile: Profile) -> float:
        """Add up the spillover, the formula and the oracle."""
        parts = self.formula, self.spillover, self.oracle and self.oracle.value
        return sum(part(profile) for part in parts if part)
