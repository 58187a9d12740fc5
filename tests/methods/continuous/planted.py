"""Games built backwards from a chosen equilibrium, so that no solver is needed to know it."""

import numpy as np

import minep_core as minep
from minep_core.plugin import Expression


def game_of(matrix, linear, sizes, *, lower, upper, rows=None, shared=None, integer=None):
    """Return the game whose players' gradients are `matrix @ x + linear`."""
    ends = np.cumsum([0, *sizes])
    spans = {f"p{k}": slice(*ends[k : k + 2]) for k in range(len(sizes))}
    lower, upper = (np.broadcast_to(side, ends[-1]) for side in (lower, upper))
    players = [
        minep.Player(
            name,
            linear[own],
            quadratic={j: matrix[own, s] / (2 if j == name else 1) for j, s in spans.items()},
            lower=lower[own],
            upper=upper[own],
            integer=False if integer is None else integer[own],
            constraints=rows and rows[k],
        )
        for k, (name, own) in enumerate(spans.items())
    ]
    return minep.Game(players, shared=shared)


def formula_game(profits, count, **box):
    x = [Expression.variable(f"p{k}", 0) for k in range(count)]
    return minep.Game(
        minep.Player(f"p{k}", [0], sense="max", formula=profit, **box)
        for k, profit in enumerate(profits(x))
    )


def planted(seed, *, singular=False, degenerate=False, spread=0):
    """Return a monotone game with no potential, its variational equilibrium, and the prices.

    The equilibrium is unique unless `singular`, and the prices too unless `degenerate`. Variables,
    rows and costs are measured in units that differ by up to `spread` powers of ten either way.
    """
    random = np.random.default_rng(seed)
    sizes = random.integers(3, 8, random.integers(2, 6))
    size, player = sizes.sum(), np.repeat(np.arange(len(sizes)), sizes)
    root = random.normal(size=(size, size // 3 if singular else size))
    skew = random.normal(size=(size, size)) * (player[:, None] != player)
    matrix = root @ root.T / size + (0 if singular else 0.1 * np.eye(size) + skew - skew.T)
    x, state = random.normal(size=size) * 3, random.choice(5, size, p=[0.15, 0.15, 0.3, 0.2, 0.2])
    state[np.cumsum(sizes) - 1] = state[np.cumsum(sizes) - 2] = 2
    lower = np.select([state == 0, state == 4], [x, -np.inf], x - 1 - random.random(size))
    upper = np.select([state == 1, state >= 3], [x, np.inf], x + 1 + random.random(size))

    def strengths(count):
        return random.uniform(0.5, 2, count) * (random.random(count) > 0.4 * degenerate)

    gradient = np.select([state == 0, state == 1], [1.0, -1.0]) * strengths(size)
    unit = 10.0 ** random.uniform(-spread, spread, size)
    money = 10.0 ** random.uniform(-spread, spread)

    def rows_through(columns, kinds):
        """Rows that are slack (0), bind from above (1) or below (-1), or are equations (2)."""
        rows = random.normal(size=(len(kinds), size)) * columns
        prices = np.where(kinds == 2, random.normal(size=len(kinds)), kinds * strengths(len(kinds)))
        if degenerate:  # each row twice, and their sum
            kinds = np.concatenate([kinds, kinds, [1]])
            prices = np.concatenate([prices, 0 * prices, [0]])
            rows = np.vstack([rows, 2 * rows, rows.sum(axis=0)])
        gradient[:] -= prices @ rows
        scale = 10.0 ** random.uniform(-spread, spread, len(kinds))
        low = rows @ x - np.select([kinds == 1, kinds == 0], [np.inf, 1.0])
        high = rows @ x + np.where((kinds == 0) | (kinds == -1), 1.0, 0.0)
        scaled = (scale[:, None] * rows * unit)[:, columns]
        return minep.Constraints(scaled, lower=low * scale, upper=high * scale), prices / scale

    own = [rows_through(player == k, random.integers(-1, 3, 1))[0] for k in range(len(sizes))]
    shared, prices = rows_through(player >= 0, random.integers(-1, 3, 2))
    linear = money * (gradient - matrix @ x) * unit
    box = {"lower": lower / unit, "upper": upper / unit}
    game = game_of(
        money * unit[:, None] * matrix * unit, linear, sizes, **box, rows=own, shared=shared
    )
    return game, x / unit, money * prices


def flat(result):
    return np.concatenate(list(result.profile.values()))
