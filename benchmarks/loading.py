"""How fast files load: the binary game against a raw read, and each reader at ten times the size.

Run `python benchmarks/loading.py`. Times are the least of three, with the file in the page cache.
"""

import csv
import tempfile
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import minep_core as minep

LARGE_GAMES: dict[str, dict[str, Any]] = {
    "20 x 100, dense": {},
    "2000 x 100, sparse": {"firms": 2000, "neighbours": 4},
    "10,000 x 10, totals": {"firms": 10_000, "goods": 10, "kind": "totals"},
}


def measure() -> list[tuple[str, str]]:
    """Return rows of what was measured and the figures."""
    with tempfile.TemporaryDirectory() as folder:
        return [*_against_raw_reads(Path(folder)), *_at_ten_times(Path(folder))]


def _against_raw_reads(folder: Path) -> Iterator[tuple[str, str]]:
    path = folder / "game.npz"
    for label, parameters in LARGE_GAMES.items():
        minep.save(minep.generate("cournot", **parameters), path)
        raw, load = _seconds(path.read_bytes), _seconds(partial(minep.load, path))
        megabytes = path.stat().st_size / 1e6
        yield (
            f"Load .npz, {label}",
            f"{megabytes:.0f} MB in {load:.3f} s, {load / raw:.1f} times a raw read",
        )


def _at_ten_times(folder: Path) -> Iterator[tuple[str, str]]:
    writers = {".json": _game, ".npz": _game, ".csv": _market, ".xlsx": _market, ".nfg": _table}
    for suffix, write in writers.items():
        path, sizes, times = folder / f"scaled{suffix}", [], []
        for scale in (1, 10):
            write(path, scale)
            sizes.append(path.stat().st_size / 1e6)
            times.append(_seconds(partial(minep.load, path)))
        yield (
            f"Load {suffix}, {sizes[0]:.2f} MB and {sizes[1]:.2f} MB",
            f"{times[0]:.3f} s and {times[1]:.3f} s, {times[1] / times[0]:.1f} times as long",
        )


def _game(path: Path, scale: int) -> None:
    minep.save(minep.generate("cournot", firms=20 * scale, neighbours=4), path)


def _market(path: Path, scale: int) -> None:
    rows: list[list[Any]] = [
        ["firm", "product", "price", "cost", "capacity", "indivisible", "slope"]
    ]
    rows += [
        [f"firm {firm}", f"good {good}", 90.5 + good, 20 + firm % 7, 30, "yes", 1.25]
        for firm in range(200 * scale)
        for good in range(10)
    ]
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    from openpyxl import Workbook

    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def _table(path: Path, scale: int) -> None:
    payoffs = np.random.default_rng(0).integers(0, 1000, 2 * 200 * 200 * scale) / 10
    sizes = f"{{ 200 {200 * scale} }}"
    path.write_text(f'NFG 1 R "" {{ "a" "b" }} {sizes} {" ".join(map(str, payoffs.tolist()))}')


def _seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, setup="gc.enable()", repeat=3, number=1))


if __name__ == "__main__":
    for what, figures in measure():
        print(f"{what:<40}{figures}")
