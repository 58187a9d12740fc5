"""Seeded small games with formulas and one-sided constraints, and their truth by enumeration."""

import itertools
import math

import numpy as np

import minep_core as minep
import truth
from minep_core.plugin import Expression


class Symbols:
    """The functions of `math`, on expressions."""

    def __getattr__(self, name):
        return lambda x: Expression.apply(name, x)


#: Terms in two linear forms, for `math` or for `Symbols`.
TERMS = [
    lambda f, u, v: u * v * u,
    lambda f, u, v: u / (v * 0.5 + 40),
    lambda f, u, v: 3 * u / (v + 1),
    lambda f, u, v: 4 * f.sin(u) * v,
    lambda f, u, v: 3 * f.log(u + 3) + v,
    lambda f, u, v: 5 * f.tanh(u * 0.3 + v),
    lambda f, u, v: f.sqrt(v + 2) * u,
]


class Drawn:
    """A game, with each formula also as a Python function of the flat profile."""

    def __init__(self, seed, *, formulas=True, owners=False, binary=False, kinds=None):
        self._rng = rng = np.random.default_rng(seed)
        count = 2 if seed % 3 else 3
        sizes = [5 - count + 1] * count if binary else rng.integers(1, 5 - count, count).tolist()
        self.names, self._terms = [f"p{i}" for i in range(count)], TERMS[:kinds]
        self._symbols = [
            Expression.variable(n, k)
            for n, s in zip(self.names, sizes, strict=True)
            for k in range(s)
        ]
        self.terms, self.limits, players = [], [], []
        pairs = {
            (i, j): rng.integers(-3, 4, (sizes[i], sizes[j]))
            for i in range(count)
            for j in range(count)
        }
        for i, j in itertools.combinations(range(count), 2):
            pairs[j, i] = -pairs[i, j].T if seed % 4 else pairs[j, i]
        for i, (name, size) in enumerate(zip(self.names, sizes, strict=True)):
            self.terms.append(self._term() if formulas else None)
            limit = self._term() if formulas and owners and rng.random() < 0.6 else None
            self.limits.append(limit and (limit, self._value(limit, np.zeros(sum(sizes))) + 2.37))
            limits = [(None, limit(Symbols(), self._symbols), self.limits[-1][1])] if limit else []
            players.append(
                minep.Player(
                    name,
                    rng.integers(-3, 4, size),
                    quadratic={
                        self.names[j]: pairs[i, j] * (1 if i == j else 3) for j in range(count)
                    },
                    lower=0 if binary else -1,
                    upper=1 if binary else rng.integers(1, 3, size),
                    integer=True,
                    constant=5,
                    formula=self.terms[-1] and self.terms[-1](Symbols(), self._symbols),
                    nonlinear_constraints=limits,
                )
            )
        rows = minep.Constraints(
            rng.integers(-2, 3, (2, sum(sizes))),
            upper=rng.integers(0, 3, 2),
            owners=[self.names[0], [None, self.names[1]][seed % 2]],
        )
        self.game = minep.Game(players, shared=rows if owners else None)

    def _term(self):
        term = self._terms[self._rng.integers(len(self._terms))]
        weights = self._rng.integers(-1, 3, (2, len(self._symbols))).tolist()
        return lambda f, x: term(
            f, *(sum(w * v for w, v in zip(row, x, strict=True)) for row in weights)
        )

    @staticmethod
    def _value(term, x):
        try:
            return term(math, [float(value) for value in x])
        except (ValueError, ZeroDivisionError):
            return math.nan

    def _open_cost(self, i, profile):
        """Return a player's cost, or None if the profile is not open to that player."""
        game, x = self.game, np.concatenate(list(profile.values()))
        player, span = game.players[i], game.layout.slices[i]
        for k, owner in enumerate(game.shared.owners or ()):
            row = truth.as_dense(game.shared.matrix)[k]
            if (
                owner == player.name or (owner is None and row[span].any())
            ) and row @ x > game.shared.upper[k]:
                return None
        if self.limits[i] and not self._value(self.limits[i][0], x) <= self.limits[i][1]:
            return None
        cost = (
            5
            + truth.cost(game, player, profile)
            + (self._value(self.terms[i], x) if self.terms[i] else 0)
        )
        return cost if math.isfinite(cost) else None

    def enumerated(self):
        """Return each feasible profile's costs and regrets, by `truth.key`."""
        every = itertools.product(*map(truth.strategies, self.game.players))
        profiles = [dict(zip(self.names, one, strict=True)) for one in every]
        players, least = range(len(self.names)), {}
        costs = {truth.key(p): [self._open_cost(i, p) for i in players] for p in profiles}
        for (key, row), i in itertools.product(costs.items(), players):
            if row[i] is not None:
                rivals = key[:i] + key[i + 1 :]
                least[rivals] = min(least.get(rivals, math.inf), row[i])
        return {
            key: (row, [row[i] - least[key[:i] + key[i + 1 :]] for i in players])
            for key, row in costs.items()
            if None not in row
        }


def equilibria_of(table, eps=1e-6, rel_eps=0.0):
    """Return each equilibrium's welfare, and the social optimum."""
    stable = {
        key: -sum(costs)
        for key, (costs, regrets) in table.items()
        if all(r <= max(eps, rel_eps * abs(c)) for c, r in zip(costs, regrets, strict=True))
    }
    return stable, max(-sum(costs) for costs, _ in table.values())


def check_least_regret(result, table):
    """The answer is complete, and every claim of it is true."""
    least = min(max(regrets) for _, regrets in table.values())
    assert result.complete, result.steps
    assert result.status == ("equilibrium" if least <= 1e-6 else "no_equilibrium")
    assert max(table[truth.key(result.profile)][1]) <= least + 2e-6
    assert least - 3e-6 <= result.least_regret_bound <= least + 1e-9
