"""One equilibrium of a table of payoffs for two players, with no sampling."""

import attrs
import numpy as np

from minep_core.engine.run import Run
from minep_core.methods.mixed.finite_game import FiniteGame, lottery_over
from minep_core.methods.mixed.pairwise import lemke_howson, pivoting_solver, solve_pairwise
from minep_core.model.mixture import Lottery
from minep_core.model.player import Player, curvature_of, terms_of
from minep_core.numerics.arrays import Vector, dense
from minep_core.proof.certificate import Certificate
from minep_core.proof.mixed_regret import mixed_certificate, table_bound

_TABLE_SHARE = 0.25  # of eps, for the regret in the table's own arithmetic


@attrs.frozen(eq=False)
class TableEquilibrium:
    """Both players' lotteries, with their proof if the table alone gives one."""

    lotteries: list[Lottery]
    certificate: Certificate | None


def bimatrix_equilibrium(run: Run) -> TableEquilibrium | None:
    """Return a pure equilibrium if there is one, or else pivot. None if no solver pivots."""
    game, options = run.game, run.options
    tables = [_costs(*pair) for pair in (game.players, game.players[::-1])]
    if (weights := _pure(run, *tables) or _pivoted(run, *tables)) is None:
        return None
    lotteries = list(map(_over_choices, weights))
    if not game.is_quadratic or run.choice.named:
        return TableEquilibrium(lotteries, None)
    bounds = list(map(table_bound, game.players, tables, lotteries, lotteries[::-1]))
    found = mixed_certificate(game.layout.names, lotteries, bounds, options.eps, options.rel_eps)
    return TableEquilibrium(lotteries, found if found.is_equilibrium else None)


def _costs(player: Player, rival: Player) -> Vector:
    """Return a row for each strategy of the rival."""
    own = player.sign * player.linear + curvature_of(player).diagonal
    block = terms_of(player).quadratic.rivals.by_name.get(rival.name)
    if block is None:
        return np.tile(own, (rival.size, 1))
    return own + dense(block).T if player.sign > 0 else own - dense(block).T


def _pure(run: Run, first: Vector, second: Vector) -> list[Vector] | None:
    stable = (first == first.min(axis=1, keepdims=True)).T
    stable &= second == second.min(axis=1, keepdims=True)
    row, column = divmod(int(stable.argmax()), len(first))
    if not stable[row, column]:
        return None
    run.steps.append("Found a pure equilibrium in the table.")
    weights = [np.zeros(size) for size in stable.shape]
    weights[0][row] = weights[1][column] = 1.0
    return weights


def _pivoted(run: Run, first: Vector, second: Vector) -> list[Vector] | None:
    if (solver := pivoting_solver(run)) is None:
        return None
    size, spans = run.game.layout.size, run.game.layout.slices
    effects = np.zeros((size, size))
    effects[spans[1], spans[0]], effects[spans[0], spans[1]] = first, second
    table = FiniteGame.of(spans, np.zeros(size), effects)
    generator = np.random.default_rng(run.options.seed)
    x, _ = solve_pairwise(
        *(table, solver, lemke_howson(table, generator)),
        jitter=generator.random(size),
        allowed=np.full(2, _TABLE_SHARE * run.options.eps),
        clock=run.clock,
    )
    run.steps.append("Followed Lemke-Howson paths through the table.")
    return [x[span] for span in spans]


def _over_choices(weights: Vector) -> Lottery:
    (used,) = weights.nonzero()
    strategies = np.zeros((len(used), len(weights)))
    strategies[range(len(used)), used] = 1.0
    return lottery_over(weights[used], strategies)
