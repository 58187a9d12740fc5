"""Games: what they mean, and what they refuse."""

import copy

import numpy as np
import pytest
from scipy.sparse import csr_array

import minep_core as minep
import truth

PLAYER = {"name": "north", "linear": [1, 2], "upper": 3}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"linear": [1, np.nan]}, "'linear' is NaN at index 1"),
        ({"linear": [[1, 2]]}, "'linear' must be a flat list"),
        ({"linear": []}, "'linear' is empty"),
        ({"linear": ["1", "2"]}, "'linear' must hold only numbers"),
        ({"upper": [1, 2, 3]}, "'upper' has 3 entries"),
        ({"upper": [1, np.nan]}, "'upper' is NaN"),
        ({"lower": np.inf}, "'lower' is inf"),
        ({"lower": 4}, "no number lies between 'lower' 4 and 'upper' 3"),
        ({"lower": 0.2, "upper": 0.8, "integer": True}, "no integer lies"),
        ({"integer": [2, 0]}, "'integer' must be true or false"),
        ({"sense": "maximise"}, "'sense' must be"),
        ({"constant": np.inf}, "'constant' is inf"),
        ({"variables": ["x", "x"]}, "'variables' must hold 2 different names"),
        ({"quadratic": {"north": [[1, 2]]}}, "block 'north' has shape 1 x 2 but must be 2 x 2"),
        ({"quadratic": {"south": np.ones((2, 3))}}, "block 'south' has shape 2 x 3"),
        ({"quadratic": {"suoth": np.ones((2, 1))}}, "unknown player 'suoth'. Did you mean 'south'"),
        ({"quadratic": {"south": csr_array([[np.inf], [0]])}}, "block 'south' is inf"),
        ({"constraints": {"matrix": [[1]], "upper": 1}}, "'matrix' has 1 columns"),
        ({"constraints": {"matrix": [[1, 1]], "uper": 1}}, "unknown key 'uper'"),
        ({"constraints": {"matrix": [[1, 1]], "lower": 2, "upper": 1}}, "row 0"),
        ({"totals": {"contribution": [[1, 1]], "effect": [[1, 1]]}}, "'effect' has shape 1 x 2"),
    ],
)
def test_a_bad_player_is_refused_by_name_and_field(change, words):
    with pytest.raises(minep.InputError, match="Player 'north'") as caught:
        minep.Game([minep.Player(**{**PLAYER, **change}), minep.Player("south", [1])])
    assert words in str(caught.value)


def test_players_need_different_names():
    with pytest.raises(minep.InputError, match="Two players have the 'name' 'north'"):
        minep.Game([minep.Player(**PLAYER)] * 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"omega": 1.0}, "'omega' must be a number above 0 and below 1"),
        ({"omega": 0}, "'omega'"),
        ({"tau": -1}, "'tau'"),
        ({"eps": np.nan}, "'eps'"),
        ({"time_limit": -1}, "'time_limit'"),
        ({"method": "proximl"}, "Did you mean 'proximal'"),
        ({"solver": "cplex"}, "Choose from: auto, "),
        ({"icrf": "l3"}, "exponential"),
        ({"icrf": "log:beta=1"}, "no parameter 'beta'"),
        ({"icrf": {"c": "l1"}}, "unknown player 'c'"),
        ({"icrf": "binary", "method": "proximal"}, "player 'a'"),
        ({"select": "all", "method": "proximal"}, "auto or cuts"),
        ({"start": {"a": [2, 2]}}, "lacks player 'b'"),
        ({"start": {"a": [2, 2], "b": [1], "c": [0]}}, "unknown player 'c'"),
        ({"start": {"a": [2, 2], "b": [0]}}, "'start' is infeasible for player 'b'"),
        ({"start": {"a": [2, 2], "b": [1.5]}}, "must be an integer"),
        ({"start": {"a": [2, 1], "b": [1]}}, "player 'a': in its 'constraints', row 0"),
    ],
)
def test_a_bad_option_is_refused(options, words):
    with pytest.raises(minep.InputError) as caught:
        minep.solve(truth.edge_game("zero-infeasible"), **options)
    assert words in str(caught.value)


def test_rows_that_leave_no_strategy_are_refused():
    rows = minep.Constraints([[2, 2]], lower=3, upper=3)
    with pytest.raises(minep.InputError, match="Player 'north' has no strategy"):
        minep.solve(minep.Game([minep.Player(**PLAYER, integer=True, constraints=rows)]))


def test_a_game_keeps_its_own_copy_of_the_arrays():
    block = np.ones((2, 1))
    player = minep.Player(**PLAYER, quadratic={"south": block})
    block[:] = 7
    assert (player.quadratic["south"] == 1).all()


def test_a_copied_player_keeps_what_its_subclass_holds():
    player = minep.FunctionPlayer("a", 1, objective=lambda profile: 3.0, respond=print)
    assert minep.Game([copy.deepcopy(player)]).objectives({"a": [0]}) == {"a": 3.0}


def rebuilt(game, block_of):
    """The same players, with their coupling given by `block_of(player, other)`."""
    return minep.Game(
        minep.Player(
            p.name,
            p.linear,
            quadratic={other.name: block_of(p, other) for other in game.players},
            sense=p.sense,
            upper=p.upper,
            integer=p.integer,
        )
        for p in game.players
    )


def multiplied_out(player, other):
    block = player.quadratic.get(other.name, np.zeros((player.size, other.size)))
    if player.totals is not None:
        block = block + player.totals.effect @ other.totals.contribution
    return truth.as_dense(block)


@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize(
    "options", [{"kind": "totals"}, {"neighbours": 2}, {"goods": 70}, {"goods": 140}]
)
def test_dense_sparse_and_totals_forms_play_alike(options, form):
    game = minep.generate("cournot", **{"firms": 5, "goods": 4, **options})
    other = rebuilt(game, lambda player, rival: form(multiplied_out(player, rival)))
    first, second = (minep.solve(g, method="best-response") for g in (game, other))
    assert first.status == second.status == "equilibrium"
    assert first.potential == second.potential == "exact"
    for player in game.players:
        assert first.profile[player.name] == pytest.approx(second.profile[player.name], abs=1e-3)
        cost = truth.cost(game, player, first.profile)
        assert first.objectives[player.name] == pytest.approx(cost, rel=1e-12)


@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 2, 0.3)])
@pytest.mark.parametrize("seed", range(5))
def test_a_potential_tracks_every_player(potential_game, weights, seed):
    game, rng = potential_game(seed, weights), np.random.default_rng(seed)
    potential = minep.find_potential(game)
    assert potential.kind == ("exact" if max(weights) == 1 else "weighted")
    assert potential.weights == pytest.approx(weights)
    profile = {player.name: rng.normal(size=2) for player in game.players}
    for player, weight in zip(game.players, weights, strict=True):
        moved = {**profile, player.name: rng.normal(size=2)}
        change = truth.cost(game, player, moved) - truth.cost(game, player, profile)
        assert potential(moved) - potential(profile) == pytest.approx(weight * change)


@pytest.mark.parametrize(
    "coupling",
    [
        {"ab": 1, "ba": -1},
        {"ab": 1},
        {"ab": 1, "ba": 2, "bc": 1, "cb": 2, "ca": 1, "ac": 2},  # no weights fit the triangle
    ],
)
def test_games_without_a_potential(coupling):
    blocks = {i: {j: [[v]] for (k, j), v in coupling.items() if k == i} for i in "abc"}
    game = minep.Game(minep.Player(name, [0], quadratic=blocks[name]) for name in "abc")
    assert minep.find_potential(game) is None


@pytest.mark.parametrize(
    ("factor", "nudge", "kind"), [(1, 0, "exact"), (2, 0, "weighted"), (1, 1e-9, None)]
)
def test_the_potential_of_a_large_game(factor, nudge, kind):
    def block_of(player, other):
        block = player.quadratic[other.name] * (factor if player.name == "firm_2" else 1)
        block[3, 5] += nudge * ((player.name, other.name) == ("firm_1", "firm_3"))
        return block

    potential = minep.find_potential(rebuilt(minep.generate("cournot", firms=12), block_of))
    assert (potential and potential.kind) == kind
