"""A model that is compiled again gives the game that a fresh copy of it gives."""

import gc
import itertools
import weakref

import pytest

import minep_core as minep
from minep_core.formats.results.fingerprint import fingerprint, terms_fingerprint
from minep_pyomo import from_pyomo

pyo = pytest.importorskip("pyomo.environ")


def market():
    m = pyo.ConcreteModel()
    m.tax, m.cap, m.rate, m.top = (pyo.Param(initialize=v, mutable=True) for v in (1, 9.5, 2, 7))
    m.given = pyo.Var(initialize=1)
    m.given.fix()
    m.firm = pyo.Block(range(2))
    for b in m.firm.values():
        b.q, b.spare = pyo.Var(range(2), bounds=(0, m.top)), pyo.Var(bounds=(0, 1))
        b.sales = pyo.Expression(expr=b.q[0] + b.q[1])
        b.plain = pyo.Constraint(expr=b.q[0] - 2 * b.q[1] <= 3)
        b.ranged = pyo.Constraint(expr=(m.given, b.q[0] + b.q[1], m.cap))
        b.mix = pyo.Constraint(expr=m.rate * b.q[0] <= 12)
    total = sum(b.sales for b in m.firm.values())
    m.port, m.sane = pyo.Constraint(expr=total <= m.cap), pyo.Constraint(expr=m.given <= 5)
    for b in m.firm.values():
        b.profit = pyo.Objective(expr=(30 - total - m.tax) * b.sales, sense=pyo.maximize)
    return m


OF_NUMBERS = [
    lambda m, b: m.tax.set_value(3.3),
    lambda m, b: m.cap.set_value(8.1),
    lambda m, b: m.top.set_value(4),
    lambda m, b: b.q[1].setlb(0.5),
    lambda m, b: b.q[1].set_value(2),
    lambda m, b: b.profit.set_sense(pyo.minimize),
    lambda m, b: b.profit.set_value(b.q[0] ** 2 + pyo.exp(b.q[1])),
]
OF_STRUCTURE = [
    lambda m, b: m.rate.set_value(3),
    lambda m, b: m.given.set_value(2),
    lambda m, b: m.given.unfix(),
    lambda m, b: b.q[0].fix(1),
    lambda m, b: setattr(b.q[0], "domain", pyo.Integers),
    lambda m, b: b.plain.deactivate(),
    lambda m, b: b.plain.set_value(b.q[0] <= 2),
    lambda m, b: b.sales.set_value(b.q[0] + 2 * b.q[1]),
    lambda m, b: b.profit.set_value(b.spare),
    lambda m, b: b.add_component("more", pyo.Constraint(expr=b.q[1] <= 1)),
    lambda m, b: b.add_component("one", pyo.SOSConstraint(var=b.q, sos=1)),
    lambda m, b: m.add_component("potential", pyo.Expression(expr=b.sales)),
]


def content(game):
    names = [rows.names for rows in (game.shared, *(p.constraints for p in game.players))]
    return fingerprint(game), terms_fingerprint(game), names


def test_any_two_changes_give_the_game_of_a_fresh_model():
    changes = OF_NUMBERS + OF_STRUCTURE
    pairs = [*zip(changes, changes[1:] + changes[:1], strict=True)]
    for steps in pairs + list(itertools.product(OF_STRUCTURE[:2], OF_NUMBERS[:2])):
        m = market()
        games = [from_pyomo(m)]
        first = content(games[0])
        for change in steps:
            change(m, m.firm[0])
            games.append(from_pyomo(m))
            assert content(games[-1]) == content(from_pyomo(m.clone())) != first
        assert content(games[0]) == first


@pytest.mark.parametrize("change", OF_NUMBERS)
def test_new_numbers_leave_plain_constraints_unread(change, monkeypatch):
    m = market()
    earlier = from_pyomo(m)
    change(m, m.firm[0])
    monkeypatch.delattr("minep_pyomo.compiler.read_draft")
    assert content(from_pyomo(m)) != content(earlier)


def test_a_change_that_makes_no_sense_is_still_refused():
    m = market()
    earlier = from_pyomo(m)
    m.given.set_value(6)
    with pytest.raises(minep.InputError, match=r"'sane'.*can never hold"):
        from_pyomo(m)
    assert earlier.player("firm[0]").constraints.lower[1] == 1


def test_a_model_is_kept_no_longer_than_its_games():
    game = from_pyomo(m := market())
    alive = weakref.ref(m)
    del m, game
    gc.collect()
    assert alive() is None
