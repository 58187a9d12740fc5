"""Short cuts for large dense games: condensed sweeps, and their certificates."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import minep_core as minep
from minep_native import NativeSolver, condensed


def irregular_game(seed, unit=1.0):
    """Players of several sizes, senses and weights, who list some rivals in any order.

    Also returns H and c, such that `H @ x + c` is the gradient of a potential.
    """
    rng = np.random.default_rng(seed)
    ends = np.cumsum([0, *rng.integers(90, 150, 12)])
    spans, size = list(map(slice, ends, ends[1:])), ends[-1]
    noise = rng.normal(size=(size, size)) * 0.3 / np.sqrt(size)
    hessian, linear = noise + noise.T + 2 * np.eye(size), rng.normal(1, 6, size)
    hessian[spans[0], spans[5]] = hessian[spans[5], spans[0]] = 0
    players = []
    for i, span in enumerate(spans):
        factor = unit * rng.choice([-4.0, -1.0, 0.5, 1.0])
        order = [j for j in rng.permutation(len(spans)) if {i, j} != {0, 5}]
        blocks = {f"p{j}": factor * hessian[span, spans[j]] / (1 + (i == j)) for j in order}
        fields = {"upper": 5, "integer": rng.random(size)[span] < 0.2, "constant": 3.0 * i}
        sense = "min" if factor > 0 else "max"
        players.append(
            minep.Player(f"p{i}", factor * linear[span], quadratic=blocks, sense=sense, **fields)
        )
    return minep.Game(players), hessian, linear


@pytest.mark.parametrize(("seed", "unit", "is_condensed"), [(0, 1, True), (1, 1e-60, False)])
def test_sweeps_end_at_the_exact_continuous_variables(seed, unit, is_condensed):
    game, hessian, linear = irregular_game(seed, unit)
    result = minep.solve(game, eps=1e-6 * unit)
    assert result.status == "equilibrium"
    assert (result.rounds <= 5) == is_condensed
    x, integer = game.layout.join(result.profile), game.layout.integer
    free, slope = ~integer & (x > 0) & (x < 5), hessian @ x + linear
    assert np.abs(np.linalg.solve(hessian[free][:, free], slope[free])).max() < 2e-9
    assert slope[~integer & (x == 0)].min() >= 0 >= slope[~integer & (x == 5)].max()
    potential = minep.find_potential(game)(result.profile)
    assert result.history[-1].potential == pytest.approx(potential, rel=1e-8, abs=0)


def pair_game():
    """At zero neither integer of `a` gains alone, but together they do."""
    own, tie = [[1, -0.1, 0], [-0.1, 1, 0], [0, 0, 1]], np.array([[0.0], [0.0], [1.0]])
    box = {"upper": 9, "integer": [True, True, False]}
    first = minep.Player("a", [-0.95, -0.95, -3], quadratic={"a": own, "b": tie}, **box)
    second = minep.Player("b", [-3], quadratic={"b": [[1]], "a": tie.T}, upper=9)
    idle = minep.Player("idle", np.full(40, 9), quadratic={"b": np.zeros((40, 1))}, upper=1)
    return minep.Game([first, second, idle])


def test_condensed_sweeps_find_a_joint_move_before_the_certificate_does(monkeypatch):
    def settled():
        game = pair_game()
        sweeps = NativeSolver().sweeps(game, np.zeros(game.layout.size), 1e-14)
        return next(sweep.x for sweep in sweeps if sweep.settled)[:4]

    assert settled() == pytest.approx([0, 0, 1, 1])
    monkeypatch.setattr(condensed, "_FEWEST_ENTRIES", 0)
    assert settled() == pytest.approx([1, 1, 1, 1])


@pytest.mark.parametrize("is_posed", [True, False])
def test_a_certificate_holds_in_exact_arithmetic_where_the_gradient_cancels(monkeypatch, is_posed):
    if not is_posed:
        monkeypatch.setattr("minep_core.engine.route.players.FOLLOWED_ENTRIES", 0)
    rng, exact = np.random.default_rng(0), np.vectorize(Fraction, otypes=[object])
    strategies = np.array(list(product(range(3), repeat=2)), dtype=object)
    for _ in range(150):
        sign, own = rng.choice([-1, 1]), np.array([[1.0, 0.02], [0.04, 1.5]])
        block, rival = rng.normal(size=(2, 7)) * 10.0 ** rng.integers(0, 9), rng.random(7)
        wanted = rng.choice([-1.0, 0.3, 1.0], 2) * own.diagonal()  # a tie, up to rounding
        linear = wanted - block @ rival - (own + own.T).sum(axis=1)
        fields = {"upper": 2, "integer": True, "sense": "min" if sign > 0 else "max"}
        blocks = {"a": sign * own, "b": sign * block}
        player = minep.Player("a", sign * linear, quadratic=blocks, **fields)
        game = minep.Game([player, minep.Player("b", np.zeros(7), upper=1)])
        found = minep.verify(game, {"a": [1, 1], "b": rival})
        slope = exact(linear) + exact(block) @ exact(rival)
        costs = strategies @ slope + ((strategies @ exact(own)) * strategies).sum(axis=1)
        assert costs[4] - min(costs) <= found.regret["a"] <= found.gains["a"] + 1e-5


def test_the_native_solver_refuses_options_on_a_large_game_too():
    game = minep.generate("cournot", firms=3)
    with pytest.raises(minep.InputError, match="no options"):
        minep.solve(game, solver="native", solver_options={"depth": 3})


def test_a_certificate_with_no_problem_posed_agrees_with_the_ordinary_one(monkeypatch):
    game = irregular_game(2)[0]
    profile = minep.solve(game).profile
    answers, enclose = [], NativeSolver.enclose_regret
    monkeypatch.setattr(
        NativeSolver, "enclose_regret", lambda *a: answers.append(enclose(*a)) or answers[-1]
    )
    direct = minep.verify(game, profile)
    assert sum(answer is not None for answer in answers) == len(game.players)
    monkeypatch.setattr(NativeSolver, "enclose_regret", lambda *_: None)
    posed = minep.verify(game, profile)
    assert direct.is_equilibrium and posed.is_equilibrium
    for name in game.layout.index:
        assert posed.gains[name] <= direct.regret[name] + 1e-12
        assert direct.gains[name] <= posed.regret[name] + 1e-12


def test_a_bound_for_another_gradient_proves_nothing(monkeypatch):
    game = irregular_game(2)[0]

    def flat(_solver, coupling, _x, _gap):
        return np.zeros(coupling.player.size), 0.0, 0.0

    monkeypatch.setattr(NativeSolver, "enclose_regret", flat)
    found = minep.verify(game, {player.name: np.ones(player.size) for player in game.players})
    assert min(found.gains.values()) > 1
