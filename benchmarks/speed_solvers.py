"""The four solvers side by side, and the gain from threads."""

from pathlib import Path
from statistics import median

import numpy as np

import minep_core as minep
from measuring import Rows, duration, proved, timed

SOLVERS = ("native", "gurobi", "scip", "highs")
_RESPONSE_SECONDS = 5.0


def _alone(game: minep.Game, index: int, profile: dict[str, np.ndarray]) -> minep.Game:
    """Return one firm's problem against fixed rivals, as a game of one player."""
    firm = game.players[index]
    pull = sum(block @ profile[name] for name, block in firm.quadratic.items() if name != firm.name)
    own = {firm.name: firm.quadratic[firm.name]}
    box = {"upper": firm.upper, "integer": firm.integer}
    return minep.Game([minep.Player(firm.name, firm.linear + pull, quadratic=own, **box)])


def responses() -> Rows:
    """Time three firms' proximal responses after round 8, and their parts of the certificate."""
    for kind in ("weak", "gram"):
        game = minep.generate("cournot", kind=kind)
        midway = minep.solve(game, method="proximal", max_rounds=8)
        stages = {"proximal": midway.profile, "certificate": minep.solve(game).profile}
        for stage, profile in stages.items():
            for solver in SOLVERS:
                tau = midway.history[-1].tau / 2 if stage == "proximal" else 0.0
                seconds = [
                    _response(_alone(game, i, profile), profile, tau, solver) for i in range(3)
                ]
                shown = (
                    f"over {_RESPONSE_SECONDS:g} s"
                    if median(seconds) == np.inf
                    else duration(median(seconds))
                )
                yield f"{kind}, {stage}: {solver}", shown


def _response(game: minep.Game, profile: dict[str, np.ndarray], tau: float, solver: str) -> float:
    start = {name: profile[name] for name in game.layout.names}
    options = {"solver": solver, "time_limit": _RESPONSE_SECONDS}
    if not tau:
        seconds, certificate = timed(minep.verify, game, start, **options)
        return seconds if certificate.is_equilibrium else np.inf

    def stop(_: minep.Progress) -> None:
        raise KeyboardInterrupt

    history = minep.solve(
        game, method="proximal", start=start, tau=tau, callback=stop, **options
    ).history
    return (
        history[0].seconds if history and history[0].seconds < 0.9 * _RESPONSE_SECONDS else np.inf
    )


def conditioned_market(condition: float, firms: int = 20) -> minep.Game:
    """Return the weak market with own blocks of random eigenvectors and this condition number."""
    generator, players = np.random.default_rng(0), []
    for firm in minep.generate("cournot", firms=firms).players:
        vectors = np.linalg.qr(generator.normal(size=(firm.size, firm.size)))[0]
        values = np.geomspace(1, condition, firm.size)
        own = (vectors * (10 * values / values.mean())) @ vectors.T
        quadratic = {**firm.quadratic, firm.name: (own + own.T) / 2}
        box = {"upper": firm.upper, "integer": firm.integer}
        players.append(minep.Player(firm.name, firm.linear, quadratic=quadratic, **box))
    return minep.Game(players)


def conditioning() -> Rows:
    for condition in (3, 10, 100):
        for method, solver in (("proximal", "native"), ("auto", "native"), ("auto", "auto")):
            game = conditioned_market(condition)
            seconds, result = timed(minep.solve, game, method=method, solver=solver, time_limit=30)
            outcome = f"{duration(seconds)}, {result.status}, by {result.solver}"
            yield f"condition {condition}: {method}, solver {solver}", outcome
        profile = result.profile
        for solver in SOLVERS[:2]:
            seconds = [_response(_alone(game, i, profile), profile, 0.0, solver) for i in range(5)]
            yield (
                f"condition {condition}: a certificate, {solver}",
                f"{duration(median(seconds))} a firm",
            )


def _lone_players(kind: str, count: int) -> minep.Game:
    """Return players who ignore each other, and whose own problems are hard in the given way."""
    generator, players = np.random.default_rng(0), []
    for name in (f"p{index}" for index in range(count)):
        size = 20 if kind == "nonconvex" else 40
        factor, fields = generator.normal(size=(size, size)), {"upper": 100.0}
        if kind == "integer":
            vectors = np.linalg.qr(factor)[0]
            own, fields["integer"] = (vectors * np.geomspace(1, 10, size)) @ vectors.T, True
        else:
            own = factor + factor.T if kind == "nonconvex" else factor[:, :20] @ factor[:, :20].T
        linear = -2 * own @ generator.uniform(20, 80, size)
        if kind == "singular, one row":
            linear += generator.normal(size=size)
            fields["constraints"] = minep.Constraints(np.ones((1, size)), upper=1000)
        if kind == "nonconvex":
            linear, fields["upper"] = linear / 100, 1.0
        players.append(minep.Player(name, linear, quadratic={name: own}, **fields))
    return minep.Game(players)


def hard_players() -> Rows:
    for kind in ("integer", "nonconvex", "singular, one row"):
        for solver in (*SOLVERS[:2], "auto"):
            game = _lone_players(kind, 3)
            seconds, result = timed(minep.solve, game, solver=solver, restarts=0, time_limit=10)
            yield f"{kind}: {solver}", f"{duration(seconds)}, {result.status}, by {result.solver}"


def threads() -> Rows:
    cases = {
        "20 x 100, weak": (minep.generate("cournot"), "native"),
        "8 x 40, hard integers": (_lone_players("integer", 8), "native"),
        "8 x 1000, network": (
            minep.generate("cournot", firms=8, goods=1000, neighbours=4),
            "native",
        ),
        "20 x 100, weak, HiGHS": (minep.generate("cournot"), "highs"),
    }
    for name, (game, solver) in cases.items():
        profile = minep.solve(game).profile
        (one, serial), (two, parallel) = (
            min(
                (
                    timed(minep.verify, game, profile, solver=solver, threads=count)
                    for _ in range(2)
                ),
                key=lambda run: run[0],
            )
            for count in (1, 2)
        )
        same = "identical" if serial.regret == parallel.regret else "DIFFERENT"
        yield f"{name}: certificate", f"{duration(one)}; two threads {one / two:.2f}x, {same}"


def knapsacks(folder: Path) -> Rows:
    """Compare `auto` with and without the native solver on the games that have a known answer."""
    answers = (folder / "answers.csv").read_text().splitlines()[1:]
    totals, ratios = np.zeros(2), []
    for name in (line.split(",")[0] for line in answers if ",found," in line):
        game = minep.load(folder / name)
        seconds = [proved(game, solver=solver)[0] for solver in ("auto", "highs")]
        totals += seconds
        ratios.append(seconds[1] / seconds[0])
    yield f"{len(ratios)} games: auto; --solver highs", "; ".join(map(duration, totals))
    yield (
        "ratio: of totals, median, least",
        f"{totals[1] / totals[0]:.0f}x, {median(ratios):.0f}x, {min(ratios):.0f}x",
    )
