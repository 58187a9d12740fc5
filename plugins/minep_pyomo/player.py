"""A player whose model is not quadratic."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
from numpy.typing import ArrayLike

from minep_core import InputError
from minep_core.plugin import (
    NUMBERS,
    Algebra,
    GeneralPlayer,
    Nonlinear,
    Profile,
    ResponseProblem,
    Spillover,
)
from minep_pyomo.formula import Formula


@attrs.frozen(kw_only=True)
class Extras:
    """All of a player's model that the matrix form does not hold."""

    own: Formula  #: the objective's terms that mention the player's variables
    rivals: Formula  #: and those that do not, and so change no response
    spillover: Spillover
    constraints: Sequence[tuple[float, Formula, float]]


@attrs.frozen(eq=False, init=False, repr=False)
class NonlinearPlayer(GeneralPlayer):  # type: ignore[override]
    """Poses its `extras` as formulas, for the solvers that take them."""

    extras: Extras

    def __init__(self, name: str, linear: ArrayLike, *, extras: Extras, **rest: Any) -> None:
        super().__init__(name, linear, **rest)
        object.__setattr__(self, "extras", extras)

    def extra_objective(self, profile: Profile) -> float:
        extras = self.extras
        return float(extras.own(profile) + extras.rivals(profile) + extras.spillover(profile))

    def pose(self, problem: ResponseProblem, profile: Profile) -> ResponseProblem:
        extras = self.extras
        if not extras.own.steps and not extras.constraints:
            return problem

        def cost(strategy: Sequence[Any], algebra: Algebra) -> Any:
            if algebra is not NUMBERS:
                self._require_defined(profile)
            return self.sign * extras.own({**profile, self.name: strategy}, algebra)

        def constraints(strategy: Sequence[Any], algebra: Algebra) -> list[Any]:
            own = {self.name: strategy}
            return [(low, body(own, algebra), high) for low, body, high in extras.constraints]

        return attrs.evolve(problem, nonlinear=Nonlinear(cost=cost, constraints=constraints))

    def _require_defined(self, profile: Profile) -> None:
        """A regret is measured from the current cost, so a solver cannot start without one."""
        if not math.isfinite(value := self.extras.own(profile)):
            raise InputError(
                f"The objective of player {self.name!r} is {value} where it plays "
                f"{profile[self.name]}. Bound the variables away from a division by zero or the "
                "edge of a log, or pass a 'start' at which it is defined."
            )
