"""The summary as plain text."""

from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len

from minep_core.markup import printable
from minep_core.report.advice import as_keyword
from minep_core.report.answer import Answer
from minep_core.report.summary.blocks import Block, TextTable
from minep_core.report.summary.outline import MORE_IN_PYTHON, summary_of

_WIDEST_PADDED = 40  # a longer cell pushes its own row aside, rather than widening every row


def plain_view(answer: Answer) -> str:
    """Return the summary for a script to print."""
    return "\n".join(map(_text, summary_of(answer, as_keyword, more=MORE_IN_PYTHON)))


def aligned(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield the lines of a table, with any header first. No cell is cut or wrapped."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows) if row]
    widths = [
        min(max(map(cell_len, column)), _WIDEST_PADDED) for column in zip(*lines, strict=True)
    ]
    for cells in lines:
        padded = (c + " " * (width - cell_len(c)) for c, width in zip(cells, widths, strict=True))
        yield "  ".join(padded).rstrip()


def _text(block: Block) -> str:
    if not isinstance(block, TextTable):
        return "\n" * block.opens + printable(block.text)
    lines = list(aligned(block.header, block.rows))
    if block.left_out:
        lines.append(f"... and {block.left_out:,} more")
    return "\n".join(["", *lines])
