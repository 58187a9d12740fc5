"""The steps of a binary game file. Operations are stored by name, so new ones change nothing."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from minep_core.formats.games import limits
from minep_core.formats.games.archive import Archive, damaged
from minep_core.formula.tree import Step
from minep_core.model.layout import Layout


def step_arrays(steps: Sequence[Step], layout: Layout) -> tuple[list[str], dict[str, Any]]:
    """Return the names of the operations that occur, and the arrays that store the steps."""
    codes: dict[str, int] = {}
    table, operands, numbers = [], [], []
    for name, detail in steps:
        if name == "number":
            numbers.append(detail)
            detail = ()
        elif name == "variable":
            detail = layout.index[detail[0]], detail[1]
        table.append((codes.setdefault(name, len(codes)), len(detail)))
        operands += detail
    return list(codes), {
        "steps": ("<i8", [np.array(table)]),
        "step_operands": ("<i8", [np.array(operands)]),
        "step_numbers": ("<f8", [np.array(numbers)]),
    }


def step_entries(archive: Archive, operations: Any, players: list[str]) -> dict[str, list[Any]]:
    """Return the steps by label, which is the position, with values as in JSON."""
    if not isinstance(operations, list):
        raise damaged("the header", "'operations' must be a list of names")
    table, flat = archive.read("steps", "<i8"), archive.read("step_operands", "<i8")
    codes, counts = table[::2], table[1::2]
    if len(table) % 2 or (table < 0).any() or (codes >= len(operations)).any():
        raise damaged("'steps'", "each needs one of the header's operations, and a count")
    if (counts > len(flat)).any() or counts.sum() != len(flat):
        raise damaged("'step_operands'", "they are not as many as declared")
    limits.check_memory(2 * limits.step_bytes(len(codes), len(flat)))
    names = [operations[code] for code in codes.tolist()]
    numbers = iter(archive.read("step_numbers", "<f8", names.count("number")).tolist())
    operands, entries = iter(flat.tolist()), {}
    for position, (name, count) in enumerate(zip(names, counts.tolist(), strict=True)):
        given = list(islice(operands, count))
        if name == "number":
            given.append(next(numbers))
        elif name != "variable":
            given = list(map(str, given))
        elif given and 0 <= given[0] < len(players):
            given[0] = players[given[0]]
        else:
            raise damaged(f"step {position}", "its variable belongs to no player")
        entries[str(position)] = [name, *given]
    return entries
