"""What a summary is made of. It is short, however large the game is."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Literal, TypeAlias

import attrs

MOST_ROWS = 24  # the hours of a day

Tone: TypeAlias = Literal["plain", "proved", "refuted", "strong", "open", "warning"]


@attrs.frozen
class Text:
    """A sentence or two. One that `opens` a paragraph is set off from what precedes it."""

    text: str
    tone: Tone = "plain"
    opens: bool = attrs.field(default=False, kw_only=True)
    left_out: int = attrs.field(default=0, kw_only=True)  #: how many tables it stands for


@attrs.frozen
class TextTable:
    """A table. Without a header, each row is a label and its fact."""

    header: Sequence[str]
    rows: list[Sequence[str]]
    left_out: int = 0

    @classmethod
    def cut(cls, header: Sequence[str], rows: Iterable[Sequence[str]], count: int) -> "TextTable":
        """Take the first of `count` rows."""
        return cls(header, list(islice(rows, MOST_ROWS)), max(count - MOST_ROWS, 0))

    @classmethod
    def of_facts(cls, facts: Iterable[tuple[str, str | None]]) -> "TextTable":
        """Take the facts that are not empty."""
        return cls((), [(label, fact) for label, fact in facts if fact])


Block: TypeAlias = Text | TextTable
