"""Files and checkpoints of Pyomo games."""

import json

import pytest

import minep_core as minep
from minep_pyomo import from_pyomo, load_into

pyo = pytest.importorskip("pyomo.environ")


def market(least=0, initialize=3):
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(3))
    for firm in m.firm.values():
        firm.q = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 20), initialize=initialize)
        firm.size = pyo.Constraint(expr=(least, firm.q[0] + firm.q[1], 15))
    for cost, firm in m.firm.items():
        margins = [30 - cost - sum(m.firm[:].q[k]) for k in range(2)]
        profit = sum(margin * q for margin, q in zip(margins, firm.q.values(), strict=True))
        firm.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def capped():
    m = market()
    m.cap = pyo.Constraint(expr=sum(m.firm[:].q[0]) <= 12)
    return m


@pytest.mark.parametrize(
    ("build", "version"),
    [(market, 1), (lambda: market(2, None), 1), (lambda: market(2), 2), (capped, 2)],
)
def test_hints_raise_the_version_only_if_a_result_shows_them(tmp_path, build, version):
    game = from_pyomo(build())
    for suffix in ("json", "npz"):
        minep.save(game, path := tmp_path / f"game.{suffix}")
        loaded = minep.load(path)
        assert bool(loaded.players[0].constraints.names) == (version == 2)
        assert loaded.shared.names == game.shared.names
        first, second = (minep.solve(one, max_rounds=1).profile for one in (game, loaded))
        assert all((first[name] == second[name]).all() for name in first)
    document = json.loads((tmp_path / "game.json").read_text())
    assert (document["version"], "start" in document) == (version, version == 2)


def test_a_parameters_default_is_not_written_into_the_model():
    m = market()
    m.toll = pyo.Param(range(100), mutable=True, default=2)
    m.paid = pyo.Expression(expr=m.toll[0] * m.firm[0].q[0])
    from_pyomo(m)
    assert list(m.toll.sparse_keys()) == [0]


def test_names_that_were_asked_for_are_kept(tmp_path):
    rows = minep.Constraints([[1]], upper=1, names=["limit"])
    minep.save(minep.Game([minep.Player("a", [1], constraints=rows)]), tmp_path / "game.json")
    assert minep.load(tmp_path / "game.json").players[0].constraints.names == ("limit",)


def test_a_checkpoint_resumes_after_its_profile_was_loaded_into_the_model(tmp_path):
    m, options = market(2), {"method": "best-response", "checkpoint": tmp_path / "run.json"}
    load_into(m, stopped := minep.solve(from_pyomo(m), max_rounds=1, **options))
    resumed = minep.solve(from_pyomo(m), **options)
    assert resumed.status == "equilibrium"
    assert resumed.history[0].seconds == stopped.history[0].seconds
