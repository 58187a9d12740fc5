"""The game file."""

import json
from pathlib import Path
from typing import Any

from minep_core.model.game import Game
from minep_core.model.player import Player


def read_game(path: Path) -> Game:
    """Read a game file."""
    document = json.loads(path.read_text(), object_hook=_sparse)
    players = [Player(**entry) for entry in document["players"]]
    return Game(players, name=document.get("name", path.stem), shared=document.get("shared"))


def _sparse(entry: dict[str, Any]) -> Any:
    if "shape" not in entry:
        return entry
    from scipy.sparse import csr_array

    return csr_array(
        (entry["values"], (entry["rows"], entry["cols"])), shape=entry["shape"], dtype=float
    )
