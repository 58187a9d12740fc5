"""Counts the claims on models with quadratic costs that rest on minep's own arithmetic.

MODELS is a folder with the Pyomo models named below, and pglib-uc files in data/. All are solved
at rel_eps=1e-4. Games with a claim that rests on solvers are marked.
"""

import argparse
import json
import runpy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import minep_core as minep
from measuring import duration, timed
from minep_pyomo import from_pyomo

_MODELS: list[tuple[str, dict[str, Any]]] = [
    *(("storage", {"seed": seed}) for seed in (0, 1)),
    *(("stochastic_cournot", {"scenarios": count}) for count in (50, 200)),
    *(("charging", {"seed": seed}) for seed in (0, 1)),
    *(("power_network", {"form": form, "commit": True}) for form in ("ptdf", "iso")),
    ("driving", {"cars": 3}),
    ("gas_market", {"nodes": 10, "traders": 3, "seed": 1}),
    ("lakes", {"seed": 1}),
    *(("classics", {"name": "river", "integer": whole}) for whole in (False, True)),
]
_DAYS = {"rts_gmlc": [(3, 24), (5, 24), (4, 48)], "ca_": [(6, 24)]}  # firms and hours


def games(folder: Path) -> Iterator[tuple[str, minep.Game]]:
    """Yield each game with its label."""
    for name, arguments in _MODELS:
        module = runpy.run_path(str(folder / f"{name}.py"))
        model = module["build"](**arguments)
        yield f"{name} {arguments}", from_pyomo(model, binds=module.get("BINDS"))
    build = runpy.run_path(str(folder / "unit_commitment.py"))["build"]
    for prefix, sizes in _DAYS.items():
        for day in sorted((folder / "data").glob(f"{prefix}*.json")):
            for firms, hours in sizes:
                model = build(json.loads(day.read_text()), firms, hours)
                yield f"{day.stem}, {firms} x {hours}", from_pyomo(model)


def main() -> None:
    """Print a line for each game, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, metavar="MODELS")
    parser.add_argument("--time-limit", type=float, default=120.0)
    arguments, claims = parser.parse_args(), []
    for label, game in games(arguments.models):
        seconds, result = timed(minep.solve, game, rel_eps=1e-4, time_limit=arguments.time_limit)
        bases = [*result.proof.players.values(), *result.proof.search]
        others = sum(basis.kind not in ("own_bound", "listing") for basis in bases)
        claims += [not others] if result.status != "undecided" else []
        note = f"{others} of {len(bases)} bounds rest on solvers" if others else ""
        print(f"{label:66} {result.status:12} {duration(seconds):>8}  {note}", flush=True)
    print(f"{sum(claims)} of {len(claims)} claims rest on minep's own arithmetic")


if __name__ == "__main__":
    main()
