import numpy as np
import pytest

import minep_core as minep


@pytest.fixture
def potential_game():
    """Build a small integer game with mixed senses, whose potential has the given weights."""

    def build(seed, weights=(1.0, 1.0, 1.0), *, size=2, integer=True):
        rng = np.random.default_rng(seed)
        count = len(weights)
        factor = rng.normal(size=(count * size, count * size))
        blocks = (factor @ factor.T + np.eye(count * size)).reshape(count, size, count, size)
        players = []
        for i, weight in enumerate(weights):
            sense = rng.choice(["min", "max"])
            factor = (1 if sense == "min" else -1) / weight
            quadratic = {f"p{j}": factor * blocks[i, :, j] for j in range(count)}
            linear = factor * 15 * rng.normal(size=size)
            box = {"lower": -2, "upper": 3, "integer": integer}
            players.append(minep.Player(f"p{i}", linear, quadratic=quadratic, sense=sense, **box))
        return minep.Game(players)

    return build
