"""What the native solver takes, and why it refuses the rest."""

from collections.abc import Iterator, Mapping
from functools import cache, partial
from importlib import import_module
from typing import Any

import attrs
import numpy as np

from minep_core import Game, InputError
from minep_core.plugin import (
    ICRF,
    DenseCoupling,
    Evidence,
    Feature,
    IncrementalResponder,
    IncrementalSolver,
    Indices,
    Mask,
    PiecewiseICRF,
    PivotingSolver,
    ResponseProblem,
    Search,
    SearchProblem,
    SeparableICRF,
    Session,
    Solver,
    SquaredICRF,
    Sweep,
    Vector,
)

_MOST_VARIABLES = 5000


@cache
def _import_kernels() -> None:
    for name in ("regret", "session", "sweeps"):
        import_module(f"minep_native.{name}")


class NativeSolver(Solver, IncrementalSolver, PivotingSolver):
    """Exact branch and bound for a quadratic cost and a separable concave penalty."""

    name = "native"
    summary = "minep's own branch and bound: a mixed-integer box with at most one row"
    features = (
        Feature.ONE_ROW
        | Feature.CONVEX
        | Feature.NONCONVEX_INTEGER
        | Feature.NONCONVEX
        | Feature.PIECEWISE_PENALTY
        | Feature.SMOOTH_PENALTY
        | Feature.SQUARED_PENALTY
    )
    priority = 100
    thread_safe = True
    patience = 0.5
    evidence = Evidence.OWN_BOUND

    def refusal(self, problem: ResponseProblem) -> str | None:
        space = problem.space
        if space.size > _MOST_VARIABLES:
            return f"it has more than {_MOST_VARIABLES} variables"
        takes_penalty = isinstance(problem.icrf, SeparableICRF | SquaredICRF | None)
        if len(problem.rows) > 1 or problem.nonlinear is not None or not takes_penalty:
            boxed = attrs.evolve(space, lower=problem.current, upper=problem.current)
            return super().refusal(attrs.evolve(problem, space=boxed))
        if not space.bounded.all():
            # A strictly convex cost bounds the improving steps, so a finite box may stand in.
            held = problem.current_is_feasible & (problem.curvature.shift > 0)
            for k in np.flatnonzero(~space.bounded & ~held)[:1]:
                return f"{space.name(k)} is unbounded, and the cost is not strictly convex in it"
        return None

    def open(self, problem: ResponseProblem, options: Mapping[str, Any]) -> Session:
        for key in options:
            raise InputError(f"The native solver has no options. Remove {key!r}.")
        from minep_native.session import NativeSession

        return NativeSession(problem)

    def sweeps(self, game: Game, x: Vector, gap: float) -> Iterator[Sweep]:
        from minep_native.sweeps import dense_sweeps, market_sweeps

        if any(player.totals for player in game.players):
            return market_sweeps(game, x, gap)
        return dense_sweeps(game, x, gap)

    def follow(self, coupling: DenseCoupling, icrf: ICRF) -> IncrementalResponder | None:
        from minep_native.mover import Mover

        if not isinstance(icrf, PiecewiseICRF):
            return None
        return partial(Mover(coupling).respond, icrf)

    def enclose_regret(
        self, coupling: DenseCoupling, x: Vector, gap: float
    ) -> tuple[Vector, float, float] | None:
        from minep_native.regret import enclose_regret

        return enclose_regret(coupling, x, gap)

    def open_search(self, problem: SearchProblem) -> Search | None:
        from minep_native.item_search import open_search

        return open_search(problem)

    def pivot(
        self,
        linear: Vector,
        effects: Vector,
        owners: Indices,
        *,
        start: tuple[Mask, Vector] | None,
        most_pivots: int,
        time_limit: float,
    ) -> Mask | None:
        from minep_native.pivoting.basis import Basis

        basis = Basis(linear, effects, owners, time_limit)
        if start is None:
            return basis.from_each_strategy(most_pivots)
        return basis.from_ray(*start, most_pivots)

    def prepare_pivoting(self) -> None:
        import_module("minep_native.pivoting.basis")

    def prepare(self) -> None:
        """Compile all but the item search. A run compiles only what its own work justifies."""
        from minep_native.kernels import condensed, gradient, knapsack, local, search, sweep
        from minep_native.pivoting import path

        responses = gradient.fresh_gradient, local.settle, search.search, knapsack.pack
        sweeps = sweep.update_gradient, sweep.sweep_market
        for entry in (*responses, *sweeps, condensed.gather, condensed.play, path.follow):
            entry.compile()

    def prepare_for_run(self) -> None:
        _import_kernels()

    def version(self) -> str:
        return f"numba {import_module('numba').__version__}"
