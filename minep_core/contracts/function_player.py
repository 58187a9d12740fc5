"""A player given as Python functions, such as the paper's learning agent."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from minep_core.contracts.general_player import GeneralPlayer
from minep_core.errors import GameError, InputError
from minep_core.model.constraints import Constraints
from minep_core.model.layout import Profile
from minep_core.model.player import Bounds
from minep_core.numerics.arrays import Vector, as_number, as_vector, read_only
from minep_core.response.penalty import ICRF
from minep_core.response.problem import Ending, Nonlinear, Response, ResponseProblem


@attrs.frozen(eq=False, kw_only=True)
class Request:
    """What a `FunctionPlayer` is asked: optimise its objective, worsened by `penalty`."""

    profile: Profile
    current: Vector
    constraints: Constraints  #: the player's rows, and the shared ones given the others' strategies
    tau: float
    icrf: ICRF | None
    gap: float  #: the error that the method would like; a larger one may be returned

    def penalty(self, strategy: ArrayLike) -> float:
        """Return `tau * icrf(strategy - current)`, which is zero in a plain best response."""
        return self.tau * self.icrf(np.asarray(strategy) - self.current) if self.icrf else 0.0


@attrs.frozen(eq=False, init=False, repr=False)
class FunctionPlayer(GeneralPlayer):  # type: ignore[override]
    """A player that computes its own responses.

    `objective(profile)` gives its objective. `respond(request)` returns a strategy and a bound on
    how far it is from the best answer to the `Request`. minep checks that the strategy is feasible
    and evaluates it, but must trust the bound, and its results say so.
    """

    _objective: Callable[[Profile], float]
    _respond: Callable[[Request], tuple[ArrayLike, float]]

    def __init__(
        self,
        name: str,
        size: int,
        *,
        objective: Callable[[Profile], float],
        respond: Callable[[Request], tuple[ArrayLike, float]],
        sense: Literal["min", "max"] = "min",
        lower: Bounds = 0.0,
        upper: Bounds = None,
        integer: ArrayLike = False,
        constraints: Constraints | None = None,
        variables: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(size, int | np.integer) or size < 1:
            raise InputError(f"Player {name!r}: 'size' must be a positive integer, not {size!r}.")
        if not (callable(objective) and callable(respond)):
            raise InputError(f"Player {name!r}: 'objective' and 'respond' must be functions.")
        super().__init__(
            name,
            np.zeros(size),
            sense=sense,
            lower=lower,
            upper=upper,
            integer=integer,
            constraints=constraints,
            variables=variables,
        )
        object.__setattr__(self, "_objective", objective)
        object.__setattr__(self, "_respond", respond)

    def extra_objective(self, profile: Profile) -> float:
        value = self._objective({name: np.array(strategy) for name, strategy in profile.items()})
        if isinstance(value, np.ndarray):
            value = value.squeeze()  # arithmetic on one-variable strategies gives shape (1,)
        return as_number(value, f"Player {self.name!r}: the value of 'objective'")

    def pose(self, problem: ResponseProblem, profile: Profile) -> ResponseProblem:
        def cost(strategy: Sequence[Any], algebra: object) -> float:
            return self.sign * self.extra_objective({**profile, self.name: np.array(strategy)})

        def oracle(posed: ResponseProblem, gap: float) -> Response:
            request = Request(
                profile={name: strategy.copy() for name, strategy in profile.items()},
                current=read_only(profile[self.name].copy()),
                constraints=posed.rows,
                tau=posed.tau,
                icrf=posed.icrf,
                gap=gap,
            )
            strategy, error = self._checked_answer(self._respond(request), posed)
            ending = Ending.SOLVED if error <= gap else Ending.IMPRECISE
            return Response(strategy, posed.value(strategy) - error, ending)

        return attrs.evolve(problem, nonlinear=Nonlinear(cost=cost), oracle=oracle)

    def _checked_answer(self, answer: Any, problem: ResponseProblem) -> tuple[Vector, float]:
        place = f"Player {self.name!r}: 'respond'"
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise GameError(f"{place} must return a pair: (strategy, error bound).")
        strategy, error = as_vector(answer[0], f"{place}'s strategy", self.size), answer[1]
        if not isinstance(error, int | float | np.number) or not error >= 0:
            raise GameError(f"{place} gave the error bound {error!r}. Give a number from 0 up.")
        nearest = self.space.nearest(strategy)
        if missed := self.space.violation(strategy) or problem.violation(nearest):
            raise GameError(f"{place} returned an infeasible strategy: {missed}.")
        return nearest, float(error)
