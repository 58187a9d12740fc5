"""The search over items with weights and profits of both signs, against enumeration."""

import numpy as np
import pytest

import minep_core as minep
import truth


def signed_game(rng, players, items, unit, side):
    def player(i):
        weights = rng.integers(-9, 10, items) * unit
        load = weights[rng.random(items) < 0.5].sum()
        rivals = (j for j in range(players) if j != i)
        return minep.Player(
            f"p{i}",
            rng.integers(-9, 10, items),
            quadratic={f"p{j}": np.diag(rng.integers(-9, 10, items)) for j in rivals},
            sense=["min", "max"][rng.integers(2)],
            upper=1,
            integer=True,
            constraints={"matrix": [weights], side: load},
        )

    return minep.Game([player(i) for i in range(players)])


@pytest.mark.slow
@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("unit", [1.0, 0.1, 1001.0])
def test_every_equilibrium_is_found_and_nothing_else(unit, side):
    rng, counts = np.random.default_rng([int(10 * unit), len(side), ord(side[0])]), set()
    for players, items in [(2, 4), (3, 3)] * 4:
        game = signed_game(rng, players, items, unit, side)
        result = minep.solve(game, method="cuts", select="all")
        expected = sorted(truth.equilibria(game))
        assert result.complete
        assert any("items' states" in step for step in result.steps)
        assert sorted(truth.key(found.profile) for found in result.equilibria) == expected
        counts.add(len(expected))
    assert len(counts) > 1
