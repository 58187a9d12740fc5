"""What minep writes for each kind of game, and what it says where it cannot."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import minep_check
import minep_core as minep
from check.small_games import accepts, solved, verdict_in
from minep_core.formats.proofs import writing
from truth import edge_game

SAMPLES = Path(__file__).parents[1] / "data" / "proofs"


def one_player(**entry):
    return {"players": [{"name": "a", **entry}]}


def proof_of(profile, parts, **more):
    header = {"format": "minep-proof", "version": 1, "status": "equilibrium"}
    return header | {"eps": 1e-6, "rel_eps": 0, "profile": profile, "players": parts} | more


def leaves(proof):
    return [
        step["leaf"]
        for parts in proof["players"].values()
        for part in parts
        for step in part["tree"]
        if "leaf" in step
    ]


def with_formula(steps, **entry):
    """Two players who choose x and y from 0 to 3. Each maximises the step of its own name."""
    variables = [("x", ["variable", "a", 0]), ("y", ["variable", "b", 0])]
    common = {"sense": "max", "linear": [-1], "upper": 3, "integer": True}
    return {
        "version": 2,
        "players": [{"name": name, "formula": name, **common, **entry} for name in "ab"],
        "steps": [
            {"label": label, "value": value} for label, value in [*variables, *steps.items()]
        ],
    }


CONTEST = {
    "total": ["sum", "x", "y"],
    **{f"share {name}": ["division", own, "total"] for name, own in ("ax", "by")},
    **{name: ["product", 9, f"share {name}"] for name in "ab"},
}


@pytest.mark.parametrize("game", sorted(SAMPLES.glob("*.game.json")), ids=lambda path: path.name)
def test_stored_proofs_still_hold(game):
    assert minep_check.check(game, str(game).replace(".game.", ".proof.")).holds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("cournot", {"firms": 3, "goods": 12}),
        ("cournot", {"firms": 2, "goods": 24, "kind": "gram"}),
        ("cournot", {"firms": 3, "goods": 8, "kind": "totals", "all_or_nothing": True}),
        ("cournot", {"firms": 4, "goods": 6, "neighbours": 2}),
        ("knapsack", {}),
        ("lot-sizing", {}),
        ("ev-charging", {}),
        ("congestion", {}),
        ("electricity", {}),
    ],
    ids=str,
)
def test_families(tmp_path, family, parameters):
    result, proof = solved(tmp_path, minep.generate(family, **parameters))
    assert verdict_in(tmp_path).holds, result.notices
    assert proof["profile"] == {name: x.tolist() for name, x in result.profile.items()}
    assert "listing" not in proof["players"].values()


@pytest.mark.parametrize("seed", range(12))
def test_nonconvex_and_continuous_boxes(tmp_path, seed):
    random = np.random.default_rng(seed)
    own = random.normal(size=(4, 4)) + seed % 3 * np.eye(4)
    integer = random.random(4) < 0.4
    player = minep.Player(
        "a", random.normal(size=4), quadratic={"a": own}, lower=-3, upper=4, integer=integer
    )
    result, _ = solved(tmp_path, minep.Game([player]), solver="native")
    assert verdict_in(tmp_path).holds, result.notices


def test_a_changed_multiplier_or_factor_is_rejected(tmp_path):
    game = one_player(
        linear=[-7.3, -9.1, -4],
        quadratic={"a": [[2, 1.5, 1.4], [1.5, 2, 1.2], [1.4, 1.2, 1.5]]},
        upper=9,
        constraints={"matrix": [[1, 2, 1]], "upper": [2.5]},
    )
    _, proof = solved(tmp_path, game)
    (leaf,), (squares,) = leaves(proof), proof["players"]["a"][0]["squares"]
    for place, key in ((leaf["multipliers"], "0"), (leaf["slopes"], 0), (squares[0], 0)):
        assert accepts(tmp_path, game, proof)
        right = place[key]
        for factor in (1.1, 0.9, -1):
            place[key] = right * factor
            assert not accepts(tmp_path, game, proof)
        place[key] = right


def test_a_knapsack_leaf_holds_for_the_best_packing_alone(tmp_path):
    """Each item is worth its even weight, and the capacity is odd, so multipliers bound nothing."""
    weights = [2 * (k % 23) + 20 for k in range(45)] + [2001]
    rows = {"matrix": [weights], "upper": [701]}
    values = [*weights[:-1], 1]
    document = one_player(linear=values, sense="max", upper=1, integer=True, constraints=rows)
    (tmp_path / "game.json").write_text(json.dumps(document))
    result = minep.solve(minep.load(tmp_path / "game.json"))
    tree = [{"leaf": {"knapsack": "0"}}]
    parts = {"a": [{"variables": list(range(46)), "gain": 0, "tree": tree}]}
    best = result.profile["a"].tolist()
    worse = [0 if k == best.index(1) else x for k, x in enumerate(best)]
    for strategy, holds in ((best, True), (worse, False)):
        (tmp_path / "proof.json").write_text(json.dumps(proof_of({"a": strategy}, parts)))
        assert minep_check.check(tmp_path / "game.json", tmp_path / "proof.json").holds == holds


def test_free_variables_get_exact_multipliers(tmp_path):
    matrix = [[9, 3.3, 0], [2.1, -27, 3], [1, 1, 1]]  # the multipliers are 1/3, 1/3 and 0
    rows = {"matrix": matrix, "lower": [1, 2, None], "upper": [None, None, 8]}
    game = one_player(linear=[3.7, -7.9, 1], lower=None, constraints=rows)
    result, proof = solved(tmp_path, game)
    assert verdict_in(tmp_path).holds, result.notices
    assert any(leaf.get("denominator", 1) > 1 for leaf in leaves(proof))


def plant(seed, hours):
    """A plant with a least output, ramps and a cost of starting: output, on and start by hour."""
    now, before, zero = np.eye(hours), np.eye(hours, k=-1), np.zeros((hours, hours))
    matrix = [
        [now, -10 * now, zero],
        [-now, 4 * now, zero],
        [zero, now - before, -now],
        [now - before, -3 * before, -4 * now],
        [before - now, zero, zero],
    ]
    margins = np.random.default_rng(seed).integers(0, 12, hours)
    player = minep.Player(
        "a",
        np.append(-margins, np.repeat([30, 5], hours)),
        upper=np.repeat([10, 1, 1], hours),
        integer=np.repeat([False, True, True], hours),
        constraints=minep.Constraints(np.block(matrix), upper=np.repeat([0, 0, 0, 0, 4], hours)),
    )
    return minep.Game([player])


@pytest.mark.slow
def test_rows_that_probing_strengthened_become_lemmas(tmp_path):
    lemmas = 0
    for seed in range(3):
        result, proof = solved(tmp_path, plant(seed, 24))
        assert verdict_in(tmp_path).holds, result.notices
        game = json.loads((tmp_path / "game.json").read_text())
        for step in (s for part in proof["players"]["a"] for s in part["tree"] if "lemma" in s):
            lemmas += 1
            step["lemma"]["lower"] += 0.5
            assert not accepts(tmp_path, game, proof)
            step["lemma"]["lower"] -= 0.5
    assert lemmas


def test_a_product_that_the_rows_make_zero_becomes_a_lemma(tmp_path):
    matrix = [[1, 0, -9, 0], [0, 1, 0, -9], [0, 0, 1, 1]]  # it buys or it sells, but not both
    game = one_player(
        linear=[-6, -7, 0, 1],
        quadratic={"a": [[1, -1, 0, 0], [-1, 1, 0, 0], [0] * 4, [0] * 4]},
        upper=[9, 9, 1, 1],
        integer=[False, False, True, True],
        constraints={"matrix": matrix, "upper": [0, 0, 1]},
    )
    result, proof = solved(tmp_path, game)
    assert verdict_in(tmp_path).holds, result.notices
    assert '"products"' in json.dumps(proof)
    game["players"][0]["constraints"]["upper"][2] = 2
    assert not accepts(tmp_path, game, proof)


def test_a_strategy_that_minep_accepts_is_a_deviation(tmp_path):
    rows = {"matrix": [[0.30000000000000004]], "upper": [0.9]}
    game = one_player(linear=[-1], upper=9, integer=True, constraints=rows)
    result, _ = solved(tmp_path, game)
    assert result.profile["a"] == [3]
    assert "misses a row is 1.2e-16" in str(verdict_in(tmp_path))
    tree = [{"tighten": [["0", 0]]}, {"leaf": {}}]
    for parts in ("listing", [{"variables": [0], "gain": 0, "tree": tree}]):
        assert not accepts(tmp_path, game, proof_of({"a": [2]}, {"a": parts}))


@pytest.mark.parametrize(("value", "holds"), [(1.000000001, True), (1.0000001, False)])
def test_a_row_may_be_missed_only_within_the_tolerance(tmp_path, value, holds):
    game = one_player(linear=[0], constraints={"matrix": [[1]], "upper": [1]})
    assert accepts(tmp_path, game, proof_of({"a": [value]}, {"a": []})) == holds


@pytest.mark.parametrize("auxiliary", [False, True])
def test_shared_variables_are_chosen_anew(tmp_path, auxiliary):
    stall = {"linear": [-10], "upper": 10, "integer": True}
    game = {
        "version": 2,
        "players": [{"name": name, "quadratic": {name: [[1]]}, **stall} for name in "ab"],
        "shared_variables": {
            "variables": ["order"],
            "upper": 1,
            "integer": True,
            "auxiliary": auxiliary,
        },
        "shared": {"matrix": [[1, -1, 13], [-1, 1, -13]], "lower": [3, -10]},
    }
    solved(tmp_path, game, select="all")
    assert verdict_in(tmp_path).holds
    listing = dict.fromkeys("ab", "listing")
    assert accepts(tmp_path, game, proof_of({"a": [2], "b": [5], "shared": [1]}, listing))
    # With the order fixed this would be an equilibrium, but a can pass to the other side of b.
    assert not accepts(tmp_path, game, proof_of({"a": [1], "b": [4], "shared": [1]}, listing))
    minep.verify(
        minep.load(tmp_path / "game.json"), {"a": [2], "b": [5]}, proof=tmp_path / "proof.json"
    )
    assert verdict_in(tmp_path).holds


def test_private_continuous_variables_in_a_game_with_no_equilibrium(tmp_path):
    def player(name, rival, sign):  # matching pennies, with a continuous cost of heads
        rows = minep.Constraints([[-1, 3]], lower=[0.1])
        blocks = {rival: [[4 * sign, 0], [0, 0]], name: [[0, 0], [0, 0.3]]}
        return minep.Player(
            name,
            [-2 * sign, 0.7],
            quadratic=blocks,
            upper=[1, None],
            integer=[True, False],
            constraints=rows,
        )

    result, proof = solved(tmp_path, minep.Game([player("a", "b", 1), player("b", "a", -1)]))
    assert result.status == "no_equilibrium" and proof["search"] != "listing"
    assert verdict_in(tmp_path).holds, result.notices


def test_rational_formulas_are_listed(tmp_path):
    game = with_formula(CONTEST)
    result, proof = solved(tmp_path, game, select="all")
    assert verdict_in(tmp_path).holds
    assert [
        tuple(map(float, np.concatenate(list(e.profile.values())))) for e in result.equilibria
    ] == [(2, 2)]
    listing = dict.fromkeys("ab", "listing")
    for x, y in ((0, 0), (1, 1), (3, 3)):  # the first is undefined
        assert not accepts(tmp_path, game, proof_of({"a": [x], "b": [y]}, listing))
    assert not accepts(tmp_path, game, proof_of({"a": [1], "b": [1]}, {"a": [], "b": []}))
    assert not accepts(tmp_path, game, proof | {"eps": 1})  # there are more at that tolerance


def test_a_mixture_needs_probabilities_and_a_game_without_shared_rows(tmp_path):
    def proof(*probabilities):
        shares = [{"probability": p, "strategy": [k]} for k, p in enumerate(probabilities)]
        pure = proof_of(None, {"a": []})
        return {key: pure[key] for key in pure if key != "profile"} | {"mixture": {"a": shares}}

    game = one_player(linear=[0], upper=1, integer=True)
    assert accepts(tmp_path, game, proof(0.25, 0.75))
    for probabilities in ((0.25, 0.5), (-1, 2), (0.25, 0.5, 0.25)):  # 2 is out of bounds
        assert not accepts(tmp_path, game, proof(*probabilities))
    assert not accepts(tmp_path, game | {"shared": {"matrix": [[1]], "upper": 1}}, proof(0.5, 0.5))


def test_nonlinear_constraints_limit_deviations(tmp_path):
    game = with_formula(CONTEST | {"area": ["product", "x", "y"]})
    game["players"][0]["nonlinear_constraints"] = [{"formula": "area", "upper": 3}]
    result, proof = solved(tmp_path, game, select="all")
    assert result.complete and verdict_in(tmp_path).holds
    game["players"][0]["nonlinear_constraints"][0]["upper"] = 4
    assert not accepts(tmp_path, game, proof)


def test_a_mixture_under_formulas(tmp_path):
    steps = {"same": ["equal", "x", "y"], "a": ["product", 7, "same"], "b": ["if", "same", 0, 5]}
    game = with_formula(steps, upper=1)
    _, proof = solved(tmp_path, game, mixed=True)
    assert verdict_in(tmp_path).holds
    for share in proof["mixture"]["a"] + proof["mixture"]["b"]:
        share["probability"] = 0.5
    assert not accepts(tmp_path, game, proof)


@pytest.mark.parametrize(
    ("game", "options", "words"),
    [
        (
            with_formula({"a": ["exp", "x"], "b": ["abs", "y"]}),
            {},
            "Player 'a' cannot be replayed: a formula has 'exp'",
        ),
        (with_formula({"a": ["abs", "x"], "b": ["abs", "y"]}, integer=False), {}, "continuous"),
        (edge_game("pennies"), {"select": "least-regret"}, "least regret"),
        (edge_game("pennies"), {"select": "all", "mixed": True}, "among mixed equilibria"),
        (
            one_player(linear=[-1], upper=5) | {"shared": {"matrix": [[1]], "upper": [2]}},
            {"select": "variational"},
            "shadow prices",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_replayed_is_named(tmp_path, game, options, words):
    result, proof = solved(tmp_path, game, **options)
    assert result.status != "undecided"
    verdict = verdict_in(tmp_path)
    assert not verdict.holds
    for sentences in (result.notices, proof["not_replayable"], verdict.failures):
        assert any(words in sentence for sentence in sentences)


def test_players_given_by_functions_are_named(tmp_path):
    player = minep.FunctionPlayer(
        "a", 1, objective=lambda x: 0.0, respond=lambda request: ([0.0], 0.0), upper=1
    )
    result = minep.solve(minep.Game([player]), proof=tmp_path / "proof.json")
    assert result.status == "equilibrium" and "Python functions" in result.notices[0]


def test_an_undecided_result_and_a_refuted_profile_claim_nothing(tmp_path, caplog):
    game = edge_game("pennies")
    result, _ = solved(tmp_path, game, method="best-response")
    assert result.status == "undecided" and not verdict_in(tmp_path).holds
    assert "claims nothing" in result.notices[0]
    minep.verify(game, result.profile, proof=tmp_path / "proof.json")
    assert not verdict_in(tmp_path).holds and "claims nothing" in caplog.text


def test_a_name_that_ends_in_gz_is_compressed(tmp_path):
    minep.solve(edge_game("stall"), proof=tmp_path / "proof.json.gz")
    assert "profile" in json.loads(gzip.decompress((tmp_path / "proof.json.gz").read_bytes()))


def test_a_bad_path_is_refused_before_the_run(tmp_path):
    def fail(_):
        raise AssertionError

    for path in (tmp_path / "absent" / "proof.json", tmp_path, 3):
        with pytest.raises(minep.InputError):
            minep.solve(edge_game("stall"), proof=path, callback=fail)
    with pytest.raises(minep.InputError, match="checkpoint"):
        minep.solve(edge_game("stall"), proof=tmp_path / "a", checkpoint=tmp_path / "a")


def test_a_failure_to_write_keeps_the_result(tmp_path):
    (folder := tmp_path / "folder").mkdir()
    result = minep.solve(
        edge_game("stall"), proof=folder / "p.json", on_equilibrium=lambda _: folder.rmdir()
    )
    assert result.status == "equilibrium" and "was not written" in result.notices[0]


def test_a_proof_beyond_the_checkers_work_is_not_called_replayable(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_REPLAY_SHARE", 1e-8)
    result, _ = solved(tmp_path, edge_game("stall"))
    assert "limit" in result.notices[0] and not verdict_in(tmp_path).holds
