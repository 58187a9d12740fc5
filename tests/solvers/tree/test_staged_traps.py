"""Players with many rows, on whom a careless bound would be false."""

import itertools

import numpy as np
import pytest

import minep_core as minep

PADDING = [[1.0, 0.0, 0.0]] * 20  # rows enough to be staged, on the binary first variable


def player(cost, row, lower=0.0, integer=False, **terms):
    return minep.Player(
        "a",
        [-1.0, *cost],
        lower=[0, lower, lower],
        upper=[1, np.inf, np.inf],
        integer=[True, integer, False],
        constraints=minep.Constraints(np.array([*PADDING, [0, *row]]), upper=[1] * 20 + [0]),
        **terms,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "endless",
    [
        player([-5e-10, 0], [1, -1]),
        player([-1, 1 - 5e-10], [1, -1]),
        player([5e-10, 0], [-1, 1], lower=-np.inf, integer=True),
    ],
)
def test_a_cost_that_falls_slowly_for_ever_is_unbounded(endless):
    with pytest.raises(minep.InputError, match="unbounded"):
        minep.verify(minep.Game([endless]), {"a": [1, 0, 0]}, eps=1e-3, solver="highs")


def test_a_direction_that_is_truly_flat_is_proved():
    flat = player([-0.1, 0.3], [1, -3])
    assert minep.verify(minep.Game([flat]), {"a": [1, 0, 0]}, solver="highs").is_equilibrium


@pytest.mark.slow
@pytest.mark.parametrize("dent", [1e-11, 5e-13])
def test_a_cost_that_is_not_quite_convex_is_not_staged_on_endless_variables(dent):
    quadratic = {"a": np.array([[0, 0, 0], [0, 1, 1], [0, 1, 1 - dent]])}
    game = minep.Game([player([0, 0], [1, 1], lower=-np.inf, quadratic=quadratic)])
    assert game.objectives({"a": np.array([1, -1e8, 1e8])})["a"] < -1000
    try:
        certificate = minep.verify(game, {"a": [1, 0, 0]}, eps=1e-3, time_limit=1)
    except minep.MinepError:  # no installed solver takes it
        return
    assert not certificate.is_equilibrium


def test_a_series_follows_changes_of_bounds_sides_integrality_and_sense():
    weights = np.random.default_rng(0).integers(1, 9, (20, 3))
    series, values = minep.Series(solver="highs"), np.array([3.0, 5.0, 4.0])
    plain = {"upper": 2, "side": 30, "integer": True, "sense": "max"}
    changes = [{"upper": 1}, {"upper": 4}, {"side": 17}, {"integer": False}, {"sense": "min"}]
    for change in itertools.chain.from_iterable(({}, change) for change in changes):
        given = plain | change
        side = given.pop("side")
        rows = minep.Constraints(weights, upper=side)
        result = series.solve(minep.Game([minep.Player("a", values, constraints=rows, **given)]))
        points = np.array(list(itertools.product(range(given["upper"] + 1), repeat=3)))
        open_values = points[(points @ weights.T <= side).all(axis=1)] @ values
        best = open_values.max() if given["sense"] == "max" else open_values.min()
        assert result.status == "equilibrium"
        if given["integer"]:
            assert result.objectives["a"] == best
        else:
            assert result.objectives["a"] > best + 0.1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "cuts"])
@pytest.mark.parametrize("seed", range(4))
def test_all_equilibria_under_rel_eps_are_those_of_enumeration(seed, method):
    generator, rel_eps = np.random.default_rng(seed), [0.11, 0.37][seed % 2]
    players = [
        minep.Player(
            name,
            generator.integers(-9, 10, 2),
            upper=2,
            integer=True,
            sense=sense,
            constant=float(generator.choice([0, -30, 30])),
            quadratic={rival: generator.integers(-6, 7, (2, 2))},
            constraints=minep.Constraints(np.ones((20, 2)), upper=2),
        )
        for name, rival, sense in (("a", "b", "min"), ("b", "a", "max"))
    ]
    game = minep.Game(players)
    own = [s for s in itertools.product((0.0, 1.0, 2.0), repeat=2) if sum(s) <= 2]
    table = [[game.objectives({"a": np.array(s), "b": np.array(t)}) for t in own] for s in own]
    a, b = (np.array([[cell[name] for cell in line] for line in table]) for name in "ab")
    is_stable = a - a.min(axis=0) <= rel_eps * abs(a)
    is_stable &= b.max(axis=1, keepdims=True) - b <= rel_eps * abs(b)
    result = minep.solve(game, rel_eps=rel_eps, select="all", method=method)
    found = {(tuple(e.profile["a"]), tuple(e.profile["b"])) for e in result.equilibria}
    assert result.complete
    assert found == {(own[i], own[j]) for i, j in np.argwhere(is_stable)}


def test_the_start_of_a_series_does_not_bind_a_later_game_of_another_shape():
    series = minep.Series(start={"a": [1]})
    assert series.solve(minep.Game([minep.Player("a", [0.0], upper=1)])).profile["a"] == [1]
    assert series.solve(minep.Game([minep.Player("b", [-1.0], upper=2)])).profile["b"] == [2]
