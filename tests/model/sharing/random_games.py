"""Small random games with owner-bound rows and shared variables, and their truth by enumeration.

The truth follows the definitions, on the numbers that were drawn, and never looks at the `Game`.
"""

import itertools

import numpy as np

import minep_core as minep
from minep_core.plugin import Expression

TOP = 2  # every variable is an integer from 0 to this


class RandomGame:
    """Player i has variable i, and the shared variables follow. Costs are c @ v + v @ Q @ v."""

    def __init__(self, seed, *, nonlinear=False):
        rng = np.random.default_rng(seed)
        self.count, self.extra = int(rng.integers(2, 4)), int(rng.integers(0, 3))
        size = self.count + self.extra
        self.names = list("abc"[: self.count])
        self.linear = rng.integers(-6, 7, (self.count, size))
        self.products = rng.integers(-3, 4, (self.count, size, size))
        self.products *= rng.random(self.products.shape) < 0.5
        self.cares = rng.random(self.count) < rng.choice([0, 0.4, 1])  # for the shared variables
        for i in np.flatnonzero(~self.cares):
            self.linear[i, self.count :] = 0
            self.products[i, self.count :] = self.products[i, :, self.count :] = 0
        self.signs = rng.choice([-1, 1], self.count)

        rows, inside = int(rng.integers(1, 4)), rng.integers(0, TOP + 1, size)
        self.matrix = rng.integers(-2, 3, (rows, size)) * (rng.random((rows, size)) < 0.7)
        is_equality = rng.random(rows) < 0.2
        self.upper = self.matrix @ inside + rng.integers(0, 2, rows) * ~is_equality
        self.lower = np.where(is_equality, self.upper, -np.inf)
        self.owners = [self._someone(rng) for _ in range(rows)]
        self.product_row = None  # v[j] * v[k] <= limit, and whom it binds
        if nonlinear:
            j, k = rng.choice(size, 2, replace=False).tolist()
            self.product_row = j, k, int(inside[j] * inside[k]), self._someone(rng)

    def _someone(self, rng):
        return self.names[rng.integers(self.count)] if rng.random() < 0.5 else None

    def game(self):
        blocks = {name: slice(i, i + 1) for i, name in enumerate(self.names)}
        blocks |= {"shared": slice(self.count, None)} if self.extra else {}
        players = []
        for i, name in enumerate(self.names):
            sign, own = self.signs[i], blocks[name]
            linear, products = sign * self.linear[i], sign * self.products[i]
            others = {other: span for other, span in blocks.items() if other != name}
            quadratic = {j: (products + products.T)[own, span] for j, span in others.items()}
            spillover = {
                "linear": {j: linear[span] for j, span in others.items()},
                "quadratic": {
                    (j, k): products[others[j], others[k]] for j in others for k in others
                },
            }
            players.append(
                minep.Player(
                    name,
                    linear[own],
                    quadratic={name: products[own, own], **quadratic},
                    spillover=spillover,
                    sense="min" if sign > 0 else "max",
                    upper=TOP,
                    integer=True,
                    nonlinear_constraints=self._formulas([name] if self.extra else [name, None]),
                )
            )
        common = self._formulas([None])
        names = [f"s{k}" for k in range(self.extra)]
        variables = minep.SharedVariables(
            names, upper=TOP, integer=True, nonlinear_constraints=common
        )
        rows = minep.Constraints(
            self.matrix, lower=self.lower, upper=self.upper, owners=self.owners
        )
        return minep.Game(players, shared=rows, shared_variables=variables if names else None)

    def _formulas(self, owners):
        if self.product_row is None or self.product_row[3] not in owners:
            return []
        first, second = (
            Expression.variable(
                *((self.names[k], 0) if k < self.count else ("shared", k - self.count))
            )
            for k in self.product_row[:2]
        )
        return [(None, first * second, self.product_row[2], "area")]

    def keeps(self, v, name=None):
        """Tell whether the rows hold that bind this player, or with no name all rows."""
        activity = self.matrix @ v
        holds, owners = list((self.lower <= activity) & (activity <= self.upper)), self.owners
        if self.product_row is not None:
            j, k, limit, owner = self.product_row
            holds, owners = [*holds, v[j] * v[k] <= limit], [*owners, owner]
        pairs = zip(holds, owners, strict=True)
        return all(held for held, owner in pairs if name is None or owner in (None, name))

    def cost(self, i, v):
        return self.linear[i] @ v + v @ self.products[i] @ v

    def regret(self, i, v):
        """The player chooses its own variable and all shared ones anew."""
        costs = []
        for own, *shared in itertools.product(range(TOP + 1), repeat=1 + self.extra):
            other = np.array([*v[:i], own, *v[i + 1 : self.count], *shared])
            if self.keeps(other, self.names[i]):
                costs.append(self.cost(i, other))
        return self.cost(i, v) - min(costs)

    def feasible(self):
        points = itertools.product(range(TOP + 1), repeat=self.count + self.extra)
        return [v for v in map(np.array, points) if self.keeps(v)]

    def equilibria(self):
        """Map each equilibrium, shared variables included, to its welfare."""
        players = range(self.count)
        stable = (v for v in self.feasible() if not any(self.regret(i, v) for i in players))
        return {tuple(v.tolist()): -sum(self.cost(i, v) for i in players) for v in stable}

    def point(self, answer):
        """Return the strategies and shared values of a result or an equilibrium."""
        own = np.concatenate([answer.profile[name] for name in self.names]).tolist()
        return (*own, *(answer.shared_values[f"s{k}"] for k in range(self.extra)))

    def profile(self, v):
        return {name: [v[i]] for i, name in enumerate(self.names)}
