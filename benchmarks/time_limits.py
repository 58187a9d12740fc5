"""Give large games too little time, and check that every solve stops at its limit.

MODELS is a folder of model files such as airlines.py, each with a `build` function, and their
data/. Each game is asked for any, the best and all equilibria, and for a mixed one. The exit code
is 1 if a solve overruns by more than a second and more than 10%. As in the limit itself, one-time
compilation is not counted. With --ctrl-c there is no limit, and that signal comes in its place.
"""

import argparse
import gc
import importlib.util
import json
import logging
import runpy
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

import minep_core as minep
from measuring import timed, warm_up
from minep_core.plugin import counted_time
from minep_pyomo import from_pyomo

QUESTIONS: dict[str, dict[str, Any]] = {
    "any": {},
    "best": {"select": "best"},
    "all": {"select": "all"},
    "mixed": {"mixed": True},
}
#: A name, a file, and the arguments of its `build`. A path stands for the data in that file.
PYOMO_MODELS: list[tuple[str, str, dict[str, Any]]] = [
    ("airlines-rows", "airlines", {"segments": 60}),
    ("airlines-min", "airlines", {"segments": 60, "form": "min"}),
    ("assortment", "assortment", {"retailers": 5, "products": 100, "display": 20}),
    ("assortment-prices", "assortment", {"products": 30, "pricing": True}),
    ("charging", "charging", {"cars": 100}),
    ("classics-internet", "classics", {"name": "internet", "integer": True, "n": 40}),
    ("classics-river", "classics", {"name": "river", "integer": True}),
    ("cybersecurity", "cybersecurity", {"players": 10, "markets": 20}),
    ("driving", "driving", {"cars": 6, "horizon": 12}),
    ("facility", "facility", {"budgets": (30, 30)}),
    ("facility-uneven", "facility", {"budgets": (20, 80)}),
    ("gas-market", "gas_market", {"nodes": 100}),
    ("lakes-rows", "lakes", {"counties": 30}),
    ("lakes-products", "lakes", {"counties": 30, "form": "product"}),
    ("network-formation", "network_formation", {"data": Path("network_500.json")}),
    ("offloading", "offloading", {"users": 200, "channels": 10}),
    ("oligopoly", "oligopoly", {"firms": 500}),
    ("power-network", "power_network", {"form": "angles_top", "commit": True}),
    ("routing", "routing", {"fleets": 100}),
    ("stochastic-cournot", "stochastic_cournot", {"scenarios": 200}),
    ("stochastic-cournot-risk", "stochastic_cournot", {"scenarios": 50, "risk": 0.5}),
    ("storage", "storage", {"operators": 10}),
    ("unit-commitment", "unit_commitment", {"d": Path("ca_2014-09-01_reserves_0.json")}),
]
#: In these, a constraint in a player's block binds that player alone.
BOUND_TO_OWNER = ("airlines-rows", "lakes-rows", "stochastic-cournot-risk")


def bar_attendance(people: int) -> minep.Game:
    """Return the El Farol game: the bar is fun unless more than 60% of the people come."""
    model = pyo.ConcreteModel()
    model.person = pyo.Block(range(people))
    for person in model.person.values():
        person.goes = pyo.Var(domain=pyo.Binary)
    crowd = sum(person.goes for person in model.person.values())
    fun = pyo.Expr_if(crowd <= int(0.6 * people), 1, -1)
    for person in model.person.values():
        person.fun = pyo.Objective(expr=person.goes * fun, sense=pyo.maximize)
    return from_pyomo(model)


def games(folder: Path) -> Iterator[tuple[str, Callable[[], minep.Game]]]:
    """Yield each game's name, and a function that builds it."""

    def defined(file: str, name: str) -> Any:
        return runpy.run_path(str(folder / f"{file}.py"))[name]

    def of_pyomo(name: str, file: str, arguments: dict[str, Any]) -> minep.Game:
        given = {
            key: json.loads((folder / "data" / v).read_text()) if isinstance(v, Path) else v
            for key, v in arguments.items()
        }
        binds = "owner" if name in BOUND_TO_OWNER else None
        return from_pyomo(defined(file, "build")(**given), binds=binds)

    def of_pypsa(commit: bool) -> minep.Game:
        network = defined("pypsa_network", "network")(100, 24, commit=commit)
        return defined("pypsa_game", "NetworkGame")(network).game

    for people in (16, 20):
        yield f"bar-attendance-{people}", partial(bar_attendance, people)
    for name, file, arguments in PYOMO_MODELS:
        yield name, partial(of_pyomo, name, file, arguments)
    yield "oligopoly-unbounded", lambda: from_pyomo(defined("oligopoly", "unbounded")(10, 10))
    if importlib.util.find_spec("pypsa") is None:
        print("The PyPSA networks are left out. Install pypsa to run them.")
        return
    logging.getLogger("pypsa").setLevel(logging.ERROR)
    yield "pypsa", partial(of_pypsa, False)
    yield "pypsa-commitment", partial(of_pypsa, True)


def stops_in_time(
    name: str, game: minep.Game, question: str, limit: float, by_signal: bool
) -> bool:
    """Solve once, and print a line."""
    gc.collect()  # of earlier models, which is no part of this solve
    main_thread, began = threading.get_ident(), counted_time()
    ctrl_c = threading.Timer(limit, signal.pthread_kill, (main_thread, signal.SIGINT))
    if by_signal:
        ctrl_c.start()
    try:
        options = {"time_limit": None if by_signal else limit, **QUESTIONS[question]}
        wall, result = timed(minep.solve, game, **options)
    except minep.InputError:
        if question != "mixed":
            raise
        return True  # mixtures have no meaning under shared constraints
    finally:
        ctrl_c.cancel()
    counted = counted_time() - began
    is_in_time = counted <= limit + max(1.0, 0.1 * limit)
    print(
        f"{name:24} {question:5} {wall:6.2f} {counted:6.2f} {limit:4g} "
        f"{'ok' if is_in_time else 'OVERRUN':7} {result.status}, {result.reason}",
        flush=True,
    )
    return is_in_time


def main(arguments: list[str] | None = None) -> int:
    """Print a line for each solve as it ends."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="MODELS")
    parser.add_argument("--match", nargs="+", default=["*"], help="only games like 'lakes-*'")
    parser.add_argument("--questions", nargs="+", choices=QUESTIONS, default=list(QUESTIONS))
    parser.add_argument("--time-limit", type=float, default=3.0)
    parser.add_argument("--ctrl-c", action="store_true")
    options, in_time = parser.parse_args(arguments), []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # which background jobs lack
    warm_up()
    print("game, question, wall seconds, the same without compiling, limit, verdict, answer")
    for name, build in games(options.folder):
        if any(fnmatch(name, pattern) for pattern in options.match):
            game = build()
            in_time += [
                stops_in_time(name, game, question, options.time_limit, options.ctrl_c)
                for question in options.questions
            ]
    return int(not all(in_time))


if __name__ == "__main__":
    sys.exit(main())
