"""Seeded small games as JSON documents, and their truth by enumeration in fractions."""

import itertools
import json
import math
from fractions import Fraction

import minep_check
import minep_core as minep


def draw_game(random, *, has_rows=True, has_shared_rows=True):
    """Two players with two or three whole variables, and every kind of quadratic term."""
    sizes = {"a": random.randint(2, 3), "b": 2}

    def matrix(height, width, scale=10):
        return [[random.randint(-19, 19) / scale for _ in range(width)] for _ in range(height)]

    players = []
    for name, rival in (("a", "b"), ("b", "a")):
        size, sign = sizes[name], random.choice([1, -1])
        own, lift = matrix(size, size), random.choice([0, 2])
        for k in range(size):
            own[k][k] = round(own[k][k] + sign * lift, 1)
        player = {
            "name": name,
            "sense": "min" if sign > 0 else "max",
            "constant": random.randint(-9, 9),
            "linear": matrix(1, size, 4)[0],
            "quadratic": {name: own, rival: matrix(size, sizes[rival], 5)},
            "lower": [random.randint(-1, 0) for _ in range(size)],
            "upper": [random.randint(1, 2) for _ in range(size)],
            "integer": True,
        }
        if random.random() < 0.3:
            player["totals"] = {"contribution": matrix(1, size), "effect": matrix(size, 1)}
        if random.random() < 0.3:
            block = {"players": [rival, rival], "matrix": matrix(sizes[rival], sizes[rival])}
            player["spillover"] = {
                "linear": {rival: matrix(1, sizes[rival])[0]},
                "quadratic": [block],
            }
        if has_rows and random.random() < 0.7:
            sides = [random.randint(0, 20) / 10 for _ in range(2)]
            player["constraints"] = {"matrix": matrix(2, size), "upper": sides}
        players.append(player)
    game = {"format": "minep-game", "version": 2, "players": players}
    if has_rows and has_shared_rows and random.random() < 0.5:
        rows = {"matrix": matrix(1, sum(sizes.values())), "upper": [random.randint(0, 20) / 10]}
        game["shared"] = rows | {"owners": [random.choice([None, "a", "b"])]}
    return game


def exact(document):
    return json.loads(json.dumps(document), parse_float=Fraction)


def dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


def form(x, matrix, y):
    return dot(x, [dot(line, y) for line in matrix])


class Truth:
    """Shares no code with minep or the checker. A profile is a pair of tuples."""

    def __init__(self, document):
        self.game = exact(document)
        self.players = self.game["players"]
        self.strategies = [list(self._strategies(player)) for player in self.players]
        self.profiles = [x for x in itertools.product(*self.strategies) if self._keeps_shared(x)]
        self._costs = {}

    def cost(self, i, x):
        if (i, x) not in self._costs:
            player, by_name = self.players[i], dict(zip("ab", x, strict=True))
            value = player["constant"] + dot(player["linear"], x[i])
            value += sum(form(x[i], block, by_name[j]) for j, block in player["quadratic"].items())
            if "totals" in player:
                members = [p for p in self.players if "totals" in p]
                total = sum(
                    dot(p["totals"]["contribution"][0], by_name[p["name"]]) for p in members
                )
                value += form(x[i], player["totals"]["effect"], [total])
            if spillover := player.get("spillover"):
                value += dot(spillover["linear"]["ba"[i]], x[1 - i])
                value += form(x[1 - i], spillover["quadratic"][0]["matrix"], x[1 - i])
            self._costs[i, x] = value if player["sense"] == "min" else -value
        return self._costs[i, x]

    def is_equilibrium(self, x, eps, rel_eps):
        for i in (0, 1):
            moves = [(y, x[1]) if i == 0 else (x[0], y) for y in self.strategies[i]]
            least = min(self.cost(i, y) for y in moves if self._keeps_shared(y, "ab"[i]))
            if self.cost(i, x) - least > max(eps, rel_eps * abs(self.cost(i, x))):
                return False
        return True

    def is_mixed_equilibrium(self, mixture, eps, rel_eps):
        lotteries = [[(s["probability"], tuple(s["strategy"])) for s in mixture[n]] for n in "ab"]
        for lottery, strategies in zip(lotteries, self.strategies, strict=True):
            if sum(p for p, _ in lottery) != 1 or any(
                p < 0 or s not in strategies for p, s in lottery
            ):
                return False
        for i in (0, 1):
            costs = {
                y: sum(p * self.cost(i, (y, z) if i == 0 else (z, y)) for p, z in lotteries[1 - i])
                for y in self.strategies[i]
            }
            now = sum(p * costs[y] for p, y in lotteries[i])
            if now - min(costs.values()) > max(eps, rel_eps * abs(now)):
                return False
        return True

    def holds(self, proof):
        """Tell whether all that a proof claims is true."""
        proof = exact(proof)
        tolerance = proof["eps"], proof["rel_eps"]
        if "mixture" in proof:
            return self.is_mixed_equilibrium(proof["mixture"], *tolerance)
        entries = [proof, *proof.get("others", [])] if "profile" in proof else []
        listed = [tuple(tuple(entry["profile"][name]) for name in "ab") for entry in entries]
        if not all(x in self.profiles and self.is_equilibrium(x, *tolerance) for x in listed):
            return False
        if listed and "complete" not in proof:
            return True
        rest = [x for x in self.profiles if x not in listed and self.is_equilibrium(x, *tolerance)]
        if not (sign := {"best": 1, "worst": -1}.get(proof.get("complete"))):
            return not rest
        total = {x: sign * (self.cost(0, x) + self.cost(1, x)) for x in [*listed, *rest]}
        return min(total.values()) >= total[listed[0]] - proof["eps"]

    def _strategies(self, player):
        ends = zip(player["lower"], player["upper"], strict=True)
        rows = player.get("constraints", {"matrix": [], "upper": []})
        for y in itertools.product(*(range(math.ceil(a), math.floor(b) + 1) for a, b in ends)):
            if all(dot(a, y) <= b for a, b in zip(rows["matrix"], rows["upper"], strict=True)):
                yield y

    def _keeps_shared(self, x, mover=None):
        rows = self.game.get("shared")
        if rows is None or (mover and rows["owners"][0] not in (None, mover)):
            return True
        return dot(rows["matrix"][0], x[0] + x[1]) <= rows["upper"][0]


def solved(folder, game, **options):
    """Return the result and its proof. The game is a document or a `Game`."""
    if isinstance(game, dict):
        (folder / "game.json").write_text(json.dumps(game))
        game = minep.load(folder / "game.json")
    else:
        minep.save(game, folder / "game.json")
    result = minep.solve(game, proof=folder / "proof.json", **options)
    return result, json.loads((folder / "proof.json").read_text())


def verdict_in(folder):
    return minep_check.check(folder / "game.json", folder / "proof.json")


def accepts(folder, game, proof):
    for name, document in (("other.json", game), ("other.proof.json", proof)):
        (folder / name).write_text(json.dumps(document))
    try:
        return minep_check.check(folder / "other.json", folder / "other.proof.json").holds
    except minep_check.Unreadable:
        return False
