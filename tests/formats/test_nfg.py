import itertools
import math
import pickle

import numpy as np
import pytest

import minep_core as minep
from formats.support import refusal, written

HEAD = 'NFG 1 R "t" { "a" "b" } '


def random_game(folder, seed):
    """Write a file in either form, and return it with its payoffs by profile."""
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 4, 1 + seed % 4).tolist()
    profiles = [cell[::-1] for cell in itertools.product(*map(range, sizes[::-1]))]
    thirds = random.integers(-3, 4, (math.prod(sizes), len(sizes)))
    rows = [" ".join(f"{n}/3" for n in row) for row in thirds]
    body = "\n".join(rows)
    if seed // 4 % 2:
        outcomes = "\n".join(f'{{ "" {row.replace(" ", ", ")} }}' for row in reversed(rows))
        body = f'"" {{ {outcomes} }} {" ".join(map(str, range(len(rows), 0, -1)))}'
    names, counts = '"" ' * len(sizes), " ".join(map(str, sizes))
    path = written(folder, "g.nfg", f'NFG 1 R "" {{ {names}}} {{ {counts} }}\n{body}')
    return minep.load(path), sizes, dict(zip(profiles, thirds / 3, strict=True))


def regrets(sizes, payoffs, cell):
    return [
        max(payoffs[(*cell[:i], other, *cell[i + 1 :])][i] for other in range(size))
        - payoffs[cell][i]
        for i, size in enumerate(sizes)
    ]


@pytest.mark.parametrize("seed", range(24))
def test_select_all_lists_the_cells_without_regret(tmp_path, seed):
    game, sizes, payoffs = random_game(tmp_path, seed)
    expected = sorted(cell for cell in payoffs if not any(regrets(sizes, payoffs, cell)))
    result = minep.solve(game, select="all")
    found = [tuple(int(x.argmax()) for x in one.profile.values()) for one in result.equilibria]
    assert sorted(found) == expected and result.complete
    assert result.status == ("equilibrium" if expected else "no_equilibrium")


@pytest.mark.parametrize("seed", range(8))
def test_certificates_give_each_cells_payoffs_and_regrets(tmp_path, seed):
    game, sizes, payoffs = random_game(tmp_path, seed)
    game = pickle.loads(pickle.dumps(game))
    for cell in payoffs:
        profile = {p.name: np.eye(p.size)[k] for p, k in zip(game.players, cell, strict=True)}
        certificate = minep.verify(game, profile)
        assert list(certificate.objectives.values()) == pytest.approx(payoffs[cell])
        expected = regrets(sizes, payoffs, cell)
        assert list(certificate.gains.values()) == pytest.approx(expected, abs=1e-6)
        assert certificate.is_equilibrium == (not any(expected))


def test_no_equilibrium_among_three_players(tmp_path):
    pennies = "1 0 0  0 1 0  0 1 0  1 0 0"
    text = f'NFG 1 R "" {{ "a" "b" "c" }} {{ 2 2 1 }} {pennies}'
    assert minep.solve(minep.load(written(tmp_path, "g.nfg", text))).status == "no_equilibrium"


def test_names_labels_and_the_empty_outcome(tmp_path):
    text = r"""NFG 1 D "say \"hi\" { }" { "x" "x" }
        { { "up" "up" "" } { "2" "" } } "a comment
        on two lines" { { "win" 1e1, .5 } } 0 0 0 0 1 0"""
    game = minep.load(written(tmp_path, "g.nfg", text))
    assert game.name == 'say "hi" { }'
    labels = {player.name: player.variables for player in game.players}
    assert labels == {"x": ("up", "up (2)", "3"), "x (2)": ("2", "2 (2)")}
    profile = {"x": np.array([0, 1, 0]), "x (2)": np.array([0, 1])}
    assert game.objectives(profile) == {"x": 10, "x (2)": 0.5}
    assert game.details(profile) == {"Choices": {"x": "up (2)", "x (2)": "2 (2)"}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('EFG 2 R "tree"', "extensive form"),
        ('NFG 2 R "t"', "newer"),
        ('NFG 1 R "t', "the title in double quotes"),
        ('NFG 1 R "t" { } { }', "0 players"),
        (HEAD + "{ 2 }", "must be 2 numbers of strategies"),
        (HEAD + "{ 0 1 }", "1 to 100,000 strategies"),
        (HEAD + '{ { "x" } }', "each of the 2 players"),
        (HEAD + "{ 1 2 }\n1 2 3", "Line 2: there must be 4 payoffs"),
        (HEAD + "{ 1 1 } 1,5 2,5", "but there are more"),
        (HEAD + "{ 1 1 }\n\n1 2/0", "Line 3: found '2/0'"),
        (HEAD + "{ 1 1 } 1 nan", "found 'nan'"),
        (HEAD + "{ 1 1 } 1 9007199254740993", "beyond 2^53"),
        (HEAD + "{ 1 1 } 1 1e999999999", "found '1e999999999'"),
        (HEAD + "{ 1 1 } 1 2 }", "the end of the file"),
        (HEAD + '{ 1 1 } { { "" 1 } } 1', "must be 2 payoffs in an outcome"),
        (HEAD + '{ 1 2 } { { "" 1 2 } } 1 2', "Profile 2 has the outcome 2"),
    ],
)
def test_faults(tmp_path, text, message):
    assert message in refusal(written(tmp_path, "g.nfg", text))
