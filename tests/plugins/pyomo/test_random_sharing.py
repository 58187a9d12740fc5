"""Random games with shared variables, owners and logic, against the definitions."""

import itertools
import os
import random

import pytest

import minep_core as minep
from minep_pyomo import from_pyomo, load_into

pyo = pytest.importorskip("pyomo.environ")
gdp = pytest.importorskip("pyomo.gdp")
SEEDS = range(*map(int, os.environ.get("MINEP_SHARING_SEEDS", "0,16").split(",")))


class RandomGame:
    """A model, and beside it each constraint as a test of the variables' values."""

    def __init__(self, seed):
        self.random, self.model = random.Random(seed), pyo.ConcreteModel()
        pick, m = self.random.choice, self.model
        self.binds, self.rules = pick(["owner", "everyone"]), []
        m.p = pyo.Block(range(pick([2, 2, 3])))
        for block in m.p.values():
            size = pick([1, 2]) if len(m.p) == 2 else 1
            block.x = pyo.Var(range(size), domain=pyo.Integers, bounds=(0, 2))
        self.own = [list(block.x.values()) for block in m.p.values()]
        self.everyones, self.shared = [x for own in self.own for x in own], []
        if pick([True, False]):
            m.total = pyo.Var(domain=pick([pyo.Reals, pyo.Integers]), bounds=(pick([0, 1]), 4))
            self.require(None, m.total == sum(self.random.sample(self.everyones, 2)))
            self.shared.append(m.total)
        if pick([True, False]):
            m.free = pyo.Var(domain=pyo.Integers, bounds=(0, pick([1, 2])))
            self.shared.append(m.free)
        for _ in range(pick([1, 2, 3])):
            add = pick([self.add_row, self.add_row, self.add_disjunction, self.add_logic])
            add(pick([None, *m.p]))
        for own, block in zip(self.own, m.p.values(), strict=True):
            wanted = self.everyones + [y for y in self.shared if pick([True, False])]
            goal = sum((self.affine(wanted) + pick([-1, 1]) * x) * x for x in own)
            sense = pick([pyo.minimize, pyo.maximize])
            block.goal = pyo.Objective(expr=goal + self.affine(wanted), sense=sense)

    def affine(self, variables):
        chosen = self.random.sample(variables, 2)
        weights = self.random.choices([-2, -1, 1, 2], k=3)
        return sum(w * x for w, x in zip(weights, [*chosen, 1], strict=True))

    def inequality(self):
        return self.affine(self.everyones + self.shared) <= self.random.randint(0, 3)

    def declare(self, home, component, holds):
        block = self.model if home is None else self.model.p[home]
        block.add_component(f"rule{len(self.rules)}", component)
        self.rules.append((home if self.binds == "owner" else None, holds))

    def require(self, home, relation):
        self.declare(home, pyo.Constraint(expr=relation), lambda: pyo.value(relation))

    def add_row(self, home):
        self.require(home, self.inequality())

    def add_disjunction(self, home):
        cases = [[self.inequality(), self.inequality()], [self.inequality()]]
        either = gdp.Disjunction(expr=cases, xor=self.random.choice([True, False]))
        self.declare(home, either, lambda: any(all(map(pyo.value, case)) for case in cases))

    def add_logic(self, home):
        a, b, c = (self.affine(self.everyones) <= 1 for _ in range(3))
        options = [pyo.implies(a, b), pyo.xor(a, b), pyo.lor(pyo.land(a, b), pyo.lnot(c))]
        options += [pyo.equivalent(a, b), pyo.atmost(2, a, b, c), pyo.lnot(pyo.exactly(1, a, b, c))]
        rule = self.random.choice(options)
        self.declare(home, pyo.LogicalConstraint(expr=rule), lambda: pyo.value(rule))

    def costs(self):
        return [int(b.goal.sense) * pyo.value(b.goal) for b in self.model.p.values()]

    def truth(self):
        """Return the feasible profiles, and the equilibria among them with their costs."""
        boxes = [itertools.product(range(3), repeat=len(own)) for own in self.own]
        box = list(itertools.product(*(range(y.lb, y.ub + 1) for y in self.shared)))
        feasible, least = [], {}
        for profile, values in itertools.product(itertools.product(*boxes), box):
            point = [*itertools.chain(*profile), *values]
            for variable, value in zip(self.everyones + self.shared, point, strict=True):
                variable.value = value
            broken = {owner for owner, holds in self.rules if not holds()}
            if None in broken:
                continue
            costs = self.costs()
            for i in set(self.model.p) - broken:  # a deviation of i, with shared values of its own
                others = i, profile[:i], profile[i + 1 :]
                least[others] = min(least.get(others, costs[i]), costs[i])
            if not broken:
                feasible.append((profile, costs))
        equilibria = {
            x: costs
            for x, costs in feasible
            if all(cost == least[i, x[:i], x[i + 1 :]] for i, cost in enumerate(costs))
        }
        return sorted({profile for profile, _ in feasible}), equilibria


def point(profile):
    return tuple(tuple(map(int, strategy)) for strategy in profile.values())


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_every_claim_agrees_with_enumeration(seed):
    drawn = RandomGame(seed)
    feasible, equilibria = drawn.truth()
    if not feasible:
        with pytest.raises(minep.InputError):
            minep.solve(from_pyomo(drawn.model, binds=drawn.binds))
        return
    game = from_pyomo(drawn.model, binds=drawn.binds)

    every = minep.solve(game, select="all")
    assert every.status == ("equilibrium" if equilibria else "no_equilibrium")
    assert every.complete or not equilibria
    assert sorted(point(found.profile) for found in every.equilibria) == sorted(equilibria)
    for found in every.equilibria[:2]:
        load_into(drawn.model, found)
        assert all(holds() for _, holds in drawn.rules)
        assert drawn.costs() == pytest.approx(equilibria[point(found.profile)])

    select = ["any", "best", "worst"][seed % 3]
    one = minep.solve(game, select=select)
    assert one.status == every.status
    assert not equilibria or point(one.profile) in equilibria
    if equilibria and select != "any":
        extreme = max if select == "best" else min
        assert one.welfare == pytest.approx(extreme(-sum(costs) for costs in equilibria.values()))

    for profile in [*drawn.random.sample(feasible, min(2, len(feasible))), *list(equilibria)[:1]]:
        certificate = minep.verify(game, dict(zip(game.layout.names, profile, strict=True)))
        assert certificate.is_equilibrium == (profile in equilibria)
