"""True claims are accepted, and no change to a game or a proof makes a false one pass."""

import copy
import json
from collections import Counter
from fractions import Fraction
from functools import partial
from random import Random

import pytest

from check.small_games import Truth, accepts, draw_game, solved, verdict_in
from minep_core.formats.proofs import ways

HINTS = ("multipliers", "squares", "slopes", "point", "split", "gain", "add", "set", "listed")


def numbers(document, path=()):
    """Yield the path to every number."""
    if isinstance(document, dict | list):
        for key, item in document.items() if isinstance(document, dict) else enumerate(document):
            yield from numbers(item, (*path, key))
    elif type(document) in (int, float):
        yield path


def changed(document, path, change):
    document = parent = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = change(parent[path[-1]])
    return document


def mutated(random, document, keys):
    paths = [path for path in numbers(document) if set(path) & set(keys)]
    changes = [lambda a: a + 1, lambda a: a - 1, lambda a: -a, lambda a: 4 * a, lambda a: 0]
    return changed(document, random.choice(paths), random.choice(changes)) if paths else document


def mutants(random, game, proof):
    """Yield the kind of change, and the changed game and proof."""
    for _ in range(6):
        other = mutated(random, game, ["players", "shared"])
        yield "game", other, proof
        yield "game and hint", other, mutated(random, proof, HINTS)
    for _ in range(2):
        yield "profile", game, mutated(random, proof, ["profile", "strategy"])
    yield "tolerance", game, proof | {"eps": 1e-9, "rel_eps": 0}
    yield "tolerance", game, proof | {"eps": 4}
    yield "tolerance", game, proof | {"rel_eps": 0.9}
    if "others" in proof:
        yield "claim", game, proof | {"others": proof["others"][:-1]}
    if "complete" in proof:
        rest = {key: value for key, value in proof.items() if key != "others"}
        for claim in ("best", "worst", "all"):
            yield "claim", game, rest | {"complete": claim}
        kept = {key: proof[key] for key in ("format", "version", "eps", "rel_eps", "search")}
        yield "claim", game, kept | {"status": "no_equilibrium"}


@pytest.mark.parametrize("by_tree", [True, False], ids=["tree", "listing"])
@pytest.mark.parametrize(
    "seeds", [range(6), pytest.param(range(6, 40), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_pure_claims_against_enumeration(tmp_path, monkeypatch, by_tree, seeds):
    monkeypatch.setattr(ways, "_FEW_PROFILES", 0 if by_tree else 10**9)
    caught = Counter()
    for seed in seeds:
        random = Random(seed)
        game = draw_game(random, has_rows=seed % 4 > 0)
        tolerance = random.choice([{}, {}, {"eps": 0.777}, {"rel_eps": 0.0777}])
        _, proof = solved(tmp_path, game, select=["all", "best", "worst"][seed % 3], **tolerance)
        assert verdict_in(tmp_path).holds, (seed, proof.get("not_replayable"))
        assert Truth(game).holds(proof) and accepts(tmp_path, game, proof), seed
        assert (proof["search"] != "listing") == by_tree, seed
        for kind, other_game, other_proof in mutants(random, game, proof):
            is_accepted = accepts(tmp_path, other_game, other_proof)
            if is_accepted or not caught[kind]:
                is_true = Truth(other_game).holds(other_proof)
                assert is_true or not is_accepted, (seed, kind)
                caught[kind] += not is_true
    assert set(+caught) == {"game", "game and hint", "profile", "tolerance", "claim"}


@pytest.mark.slow
def test_mixtures_against_enumeration(tmp_path):
    mixing = rejected = 0
    for seed in range(30):
        random = Random(seed)
        game = draw_game(random, has_shared_rows=False)
        for player in game["players"]:  # strong interactions make pure equilibria rare
            rival = "ab".replace(player["name"], "")
            player["quadratic"][rival] = [
                [9 * round(a) for a in line] for line in player["quadratic"][rival]
            ]
        if any(
            map(partial((truth := Truth(game)).is_equilibrium, eps=0, rel_eps=0), truth.profiles)
        ):
            continue
        solved(tmp_path, game, mixed=True, rel_eps=seed % 2 * 0.01)
        proof = json.loads((tmp_path / "proof.json").read_text(), parse_float=Fraction)
        assert verdict_in(tmp_path).holds, seed
        assert Truth(game).is_mixed_equilibrium(proof["mixture"], proof["eps"], proof["rel_eps"])
        mixing += 1
        for _ in range(10):
            other = mutated(random, game, ["players"])
            (tmp_path / "game.json").write_text(json.dumps(other))
            if verdict_in(tmp_path).holds:
                tolerance = proof["eps"], proof["rel_eps"]
                assert Truth(other).is_mixed_equilibrium(proof["mixture"], *tolerance), seed
            else:
                rejected += 1
    assert mixing >= 3 and rejected >= 10


def test_every_missing_leaf_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(ways, "_FEW_PROFILES", 0)
    game = draw_game(Random(1))
    _, proof = solved(tmp_path, game, select="all")
    trees = [
        proof["search"]["tree"],
        *(part["tree"] for parts in proof["players"].values() for part in parts),
    ]
    leaves = [
        (tree, k)
        for tree in trees
        for k, step in enumerate(tree)
        if step.keys() & {"leaf", "listed"}
    ]
    assert len(leaves) > 5
    for tree, k in leaves:
        leaf = tree.pop(k)
        assert not accepts(tmp_path, game, proof)
        tree.insert(k, leaf)
    assert accepts(tmp_path, game, proof)
    assert not accepts(tmp_path, game, proof | {"players": {"a": proof["players"]["a"]}})
    assert not accepts(tmp_path, game, {k: v for k, v in proof.items() if k != "search"})
