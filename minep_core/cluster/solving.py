"""The paper's algorithms as they are meant: each agent knows its own cost and no other."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from minep_core.api import Plan
from minep_core.cluster.connection import connected
from minep_core.cluster.pool import RemotePool
from minep_core.cluster.remote import RemotePlayer
from minep_core.cluster.skeleton import SkeletonGame
from minep_core.contracts.clock import Clock
from minep_core.engine.driver import drive
from minep_core.engine.installed import installed
from minep_core.engine.result import Result
from minep_core.engine.start import checked_profile
from minep_core.errors import InputError
from minep_core.model.constraints import Constraints
from minep_core.model.objective.terms import Form
from minep_core.model.player import Player, form_of

if TYPE_CHECKING:
    from distributed import Client

_UNCHECKED = (
    "No convergence theorem was checked: only the costs show a potential, and none left its worker."
)


def solve_distributed(
    builders: Iterable[Callable[[], Player]],
    *,
    scheduler: "str | Client",
    name: str = "game",
    shared: Constraints | Mapping[str, Any] | None = None,
    placement: Sequence[str] | None = None,
    **options: Any,
) -> Result:
    """Solve a game whose players are built and kept on Dask workers.

    This process learns each player's strategy set. After that only strategies and scalars travel.

    Args:
        builders: For each player, in playing order, a function of no arguments that returns it.
            It runs on a worker, and again if that worker is lost.
        scheduler: A Dask scheduler's address, or a `Client`.
        name: The game's name.
        shared: Rows over all players' variables, as in `Game`.
        placement: Each player's worker, by name or address. By default they are dealt out in turn.
        options: Those of `solve`. The method is `proximal` unless another is named.
    """
    plan, builders = _plan(options), _checked_builders(builders, placement)
    with connected(scheduler) as client, ExitStack() as stack:
        players = [
            RemotePlayer(client, builder, number, placement[number] if placement else None)
            for number, builder in enumerate(builders)
        ]
        for player, builder in zip(players, builders, strict=True):
            stack.callback(player.close)
            player.send("build", builder)
        game = SkeletonGame([_built(player) for player in players], name=name, shared=shared)
        icrfs = plan.icrfs(game.layout)
        for player, icrf in zip(players, icrfs, strict=True):
            player.send("join", game.layout, game.shared, plan.solver, plan.solver_options, icrf)
        for player in players:
            player.receive()
        store = plan.store(game, builders=[player.fingerprint for player in players])
        _check_start(plan, game, RemotePool(game, players, Clock()))
        clock = Clock(plan.options.time_limit)
        run = plan.run(plan.route(game), RemotePool(game, players, clock), icrfs, clock)
        return attrs.evolve(drive(plan.method, run, store), guarantee=_UNCHECKED)


def _plan(options: Mapping[str, Any]) -> Plan:
    plan = Plan.of({"method": "proximal", **options})
    if plan.proof is not None:
        raise InputError("A 'proof' needs every player's cost in one place. Use solve or verify.")
    if not plan.method.distributed:
        able = [name for name, one in installed().objects["method"].items() if one.distributed]
        raise InputError(
            f"The method {plan.method.name!r} needs every player's cost in one place. "
            f"Choose from: {', '.join(able)}."
        )
    return plan


def _checked_builders(given: object, placement: Sequence[str] | None) -> list[Callable[[], Player]]:
    builders = list(given) if isinstance(given, Iterable) else []
    if not builders or not all(map(callable, builders)):
        raise InputError(
            "'builders' must be a list of functions that each return one Player, "
            "such as functools.partial(make_firm, 'north')."
        )
    if placement is not None and (isinstance(placement, str) or len(placement) != len(builders)):
        raise InputError(f"'placement' must list {len(builders)} workers, one for each builder.")
    return builders


def _built(player: RemotePlayer) -> Player:
    skeleton, player.fingerprint = player.receive().value
    player.skeleton = skeleton
    return skeleton


def _check_start(plan: Plan, game: SkeletonGame, team: RemotePool) -> None:
    """Ask the players who have constraints that their skeletons do not show."""
    if plan.options.start is None or plan.options.repair_start:
        return
    team.place(checked_profile(game, plan.options.start, "The 'start'"))
    for index, (player, span) in enumerate(zip(game.players, game.layout.slices, strict=True)):
        if form_of(player) >= Form.FORMULAS and not np.array_equal(
            team.settle(index, np.zeros(player.size)), team.x[span]
        ):
            raise InputError(
                f"The 'start' is infeasible for player {player.name!r}. Correct its strategy."
            )
