"""The causes of ambiguity as text."""

import textwrap
from collections.abc import Iterator, Sequence

from deduce.errors import how_many
from deduce.forest.causes import Cause
from deduce.forest.forest import Forest
from deduce.grammar.written import WrittenRule
from deduce.text.document import Document, Position


def rule_lines(rules: Sequence[WrittenRule], source: str) -> Iterator[str]:
    return (f"   {source}:{rule.line}: {rule.text}" if rule.line else f"   {rule.text}" for rule in rules)


def reading_lines(readings: Sequence[str]) -> Iterator[str]:
    return (f"   {lead} {reading}" for lead, reading in zip(("either", "or    "), readings))


def positions(cause: Cause, forest: Forest, document: Document) -> list[tuple[Position, Position]]:
    """Where each of a cause's places starts and ends."""
    spans = (forest.offsets(*place) or (0, 0) for place in cause.places)
    return [(document.position(start), document.position(end)) for start, end in spans]


def cause_lines(
    cause: Cause, number: int, forest: Forest, document: Document, source: str, most: int | None, columns: int
) -> Iterator[str]:
    """A cause with its rules, its first place in full, and up to `most` places by line and column."""
    starts = [str(start) for start, _ in positions(cause, forest, document)]
    yield from ("", f"{number}. {cause.description} ({how_many(len(starts), 'place')})")
    yield from rule_lines(cause.rules, source)
    yield f"   {document.name}:{starts[0]}:"
    yield textwrap.indent(document._excerpt((forest.offsets(*cause.places[0]) or (0, 0))[0]), "   ")
    yield from reading_lines(cause.readings)
    if others := starts[1:most]:
        rest = len(starts) - 1 - len(others)
        listed = f"also at {', '.join(others)}" + (f", and {rest:,} more (--top 0 lists all)" if rest else "")
        yield textwrap.fill(
            listed, columns, initial_indent="   ", subsequent_indent="   ", break_on_hyphens=False
        )
