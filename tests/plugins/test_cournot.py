"""The Cournot family against Table I and its stated matrices."""

import numpy as np
import pytest

import minep_core as minep
import truth


def coupling(game):
    zero = np.zeros((game.players[0].size,) * 2)
    names = [player.name for player in game.players]
    return np.block(
        [[truth.as_dense(p.quadratic.get(n, zero)) for n in names] for p in game.players]
    )


def test_the_default_market_follows_table_i():
    game = minep.generate("cournot")
    assert [player.size for player in game.players] == [100] * 20
    for player in game.players:
        assert player.integer.tolist() == [True] * 50 + [False] * 50
        assert ((player.upper >= 200) & (player.upper <= 400) & (player.lower == 0)).all()
        assert ((player.linear >= 7e3 - 20e3) & (player.linear <= 12e3 - 10e3)).all()


@pytest.mark.parametrize(("kind", "own"), [("weak", 0.1), ("strong", 0.5)])
@pytest.mark.parametrize("neighbours", [None, 4])
def test_the_two_groups_matrices(kind, own, neighbours):
    matrix = coupling(
        minep.generate("cournot", firms=8, goods=40, kind=kind, neighbours=neighbours)
    )
    assert (matrix == matrix.T).all()
    roots = np.sqrt(matrix.diagonal())
    shares = np.abs(matrix) / np.outer(roots, roots) - np.eye(320)
    within = np.kron(np.eye(8), np.ones((40, 40))) > 0
    assert (shares * within).sum() / 320 == pytest.approx(own, rel=0.05)
    assert (shares * ~within).sum() / 320 == pytest.approx(0.6, rel=0.05)
    groups = np.append(1, -np.sign(matrix[0, 1:40]))
    assert (np.triu(matrix[:40, :40] * np.outer(groups, groups), 1) <= 0).all()


def test_the_seed_fixes_the_market():
    first, again, other = (coupling(minep.generate("cournot", firms=2, seed=s)) for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize("options", [{}, {"kind": "gram"}, {"kind": "totals"}, {"neighbours": 2}])
def test_all_or_nothing_is_the_same_market_in_whole_lots(options):
    units, lots = (
        minep.generate("cournot", firms=3, goods=4, all_or_nothing=flag, **options)
        for flag in (False, True)
    )
    result = minep.solve(lots)
    assert result.status == "equilibrium"
    assert all((player.upper[:2] == 1).all() for player in lots.players)
    made = {p.name: result.profile[p.name] * np.where(p.integer, p.upper, 1) for p in units.players}
    assert units.objectives(made) == pytest.approx(result.objectives)


@pytest.mark.parametrize(
    "options", [{"firms": 0}, {"goods": 2.5}, {"kind": "week"}, {"neighbours": 3}, {"firms": 9999}]
)
def test_bad_parameters_are_named(options):
    with pytest.raises(minep.InputError, match=next(iter(options))):
        minep.generate("cournot", **options)
