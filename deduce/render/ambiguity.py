"""The choices of a forest, in the sentence's own words."""

import itertools
import textwrap
from collections.abc import Iterator, Sequence

from deduce.errors import how_many
from deduce.forest.ambiguity import Alternative, Choice
from deduce.render.tables import table
from deduce.render.values import percent_text, printable, shown_word
from deduce.trees.tree import Bracket

_MOST_ALTERNATIVES = 6


def _text(words: Sequence[str], start: int, end: int) -> str:
    return " ".join(map(shown_word, words[start:end]))


def reading(choice: Choice, children: Sequence[Bracket], words: Sequence[str]) -> str:
    """A row of children with their words: `[VP shot an elephant] [PP in my pajamas]`."""
    if choice.is_of_items:
        return " + ".join(child.label for child in children) or "ε"
    covered = [(child.label, _text(words, child.start, child.end)) for child in children]
    return " ".join(f"[{label} {text or 'ε'}]" if label else text for label, text in covered) or "ε"


def _attachment(choice: Choice, words: Sequence[str]) -> str | None:
    """The phrase in question, when the alternatives differ in how high a last child attaches."""
    lasts = {each.children[-1] for each in choice.alternatives[:2] if len(each.children) > 1}
    if len(lasts) < 2:
        return None
    longer, shorter = sorted(lasts, key=lambda bracket: bracket.start)
    is_nested = longer.start < shorter.start < shorter.end
    return _text(words, shorter.start, shorter.end) if is_nested else None


def heading(choice: Choice, words: Sequence[str]) -> str:
    if choice.is_of_items:
        return choice.bracket.label
    (label, start, end), phrase = choice.bracket, _attachment(choice, words)
    question = f': where does "{phrase}" attach?' if phrase else ""
    return f'{label} over {start}-{end}, "{_text(words, start, end)}"{question}'


def worth_showing(choice: Choice, min_share: float) -> list[Alternative]:
    """The alternatives to show. In an open choice, one that is far less likely is still of some interest."""
    likely = (a for a in choice.alternatives if a.probability is None or a.probability >= min_share / 5)
    return list(itertools.islice(likely, _MOST_ALTERNATIVES))


def settled_text(count: int, min_share: float, columns: int) -> str:
    left_out = f"{how_many(count, 'choice')} with a second alternative under {100 * min_share:g}%"
    return textwrap.fill(f"Left out: {left_out}. --min-share 0 shows all.", columns, break_on_hyphens=False)


def choice_lines(
    choices: Sequence[Choice], words: Sequence[str], columns: int, min_share: float
) -> Iterator[str]:
    for number, choice in enumerate(choices, 1):
        yield ""
        title = printable(f"{number}. {heading(choice, words)}")
        yield textwrap.fill(title, columns, subsequent_indent="   ", break_on_hyphens=False)
        shown = worth_showing(choice, min_share)
        rows = [
            (percent_text(a.share_of_parses), percent_text(a.probability), reading(choice, a.children, words))
            for a in shown
        ]
        if rest := len(choice.alternatives) - len(shown):
            rows.append(("", "", f"and {'' if choice.complete else 'at least '}{rest:,} more"))
        for line in table(["parses", "probability", "built as"], rows, columns - 3, [2]).splitlines():
            yield "   " + line
