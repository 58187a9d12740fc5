"""Prints the blocks of a summary."""

from collections.abc import Iterable

from minep_core.cli.console import say, show_table
from minep_core.report.summary.blocks import Block, TextTable, Tone

_STYLES: dict[Tone, str] = {
    "plain": "",
    "proved": "bold green",
    "refuted": "bold red",
    "strong": "bold",
    "open": "bold yellow",
    "warning": "yellow",
}


def show_blocks(blocks: Iterable[Block]) -> None:
    """Print sentences and tables."""
    for block in blocks:
        if isinstance(block, TextTable):
            show_table(block.header, block.rows)
            if block.left_out:
                say(f"... and {block.left_out:,} more")
            continue
        if block.opens:
            say()
        say(block.text, _STYLES[block.tone])
