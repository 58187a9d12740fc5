"""A game as the JSON file that the checker reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from minep_core.errors import InputError
from minep_core.formats.files import save
from minep_core.model.game import Game


@contextmanager
def json_file_of(game: Game) -> Iterator[Path]:
    """Yield a temporary file. It is an `InputError` if no file can hold the game."""
    with TemporaryDirectory(prefix="minep-") as folder:
        path = Path(folder) / "game.json"
        try:
            save(game, path)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{path}: ")) from None
        yield path
