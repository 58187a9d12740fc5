"""Loading and saving, by a file's suffix."""

from os import PathLike
from pathlib import Path

from minep_core.engine.registry import installed
from minep_core.errors import InputError
from minep_core.model.game import Game


def load(path: str | PathLike[str]) -> Game:
    """Read a game from a file."""
    file = Path(path)
    for reader in installed().objects["reader"].values():
        if file.suffix.lower() in reader.suffixes:
            return reader.read(file)
    raise InputError(f"{file}: no reader takes this suffix.")
