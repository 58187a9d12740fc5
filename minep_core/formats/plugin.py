"""Registers the readers of minep's own formats."""

from minep_core.contracts.hooks import hookimpl
from minep_core.contracts.reader import Reader
from minep_core.formats.game_json import read_game


@hookimpl
def minep_readers() -> list[Reader]:
    return [Reader("json", read_game, suffixes=(".json",), summary="minep's game file")]
