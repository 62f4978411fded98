"""Answers that take several lines."""

from collections.abc import Iterator, Sequence

from deduce.commands.job import Answer, Question
from deduce.render.tables import cell_text, table


class Block(Answer):
    def is_block(self, terminal: bool) -> bool:
        return True


def rows_of(
    question: Question, headings: Sequence[str], rows: Sequence[Sequence[object]], left: Sequence[int]
) -> Iterator[str]:
    """A table on a terminal, and tab-separated lines in a pipe."""
    if not question.terminal:
        yield from ("\t".join(map(cell_text, row)) for row in rows)
    elif rows:
        yield table(headings, rows, question.columns, left)
