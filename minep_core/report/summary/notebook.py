"""The summary as HTML."""

from html import escape

from minep_core.markup import html_box, html_table, printable
from minep_core.report.advice import as_keyword
from minep_core.report.answer import Answer
from minep_core.report.summary.blocks import Block, TextTable
from minep_core.report.summary.outline import MORE_IN_PYTHON, summary_of


def notebook_view(answer: Answer) -> str:
    """Return what a notebook shows for a result."""
    return html_box("".join(map(_html, summary_of(answer, as_keyword, more=MORE_IN_PYTHON))))


def _html(block: Block) -> str:
    if isinstance(block, TextTable):
        count = len(block.rows)
        return html_table(block.header, block.rows, count + block.left_out, most=count)
    text = escape(printable(block.text))
    return f"<p>{text}</p>" if block.tone in ("plain", "warning") else f"<p><b>{text}</b></p>"
