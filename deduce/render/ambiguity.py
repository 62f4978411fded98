"""The choices of a forest, in the sentence's own words."""

import textwrap
from collections.abc import Iterator, Sequence

from deduce.forest.ambiguity import Choice
from deduce.render.tables import table
from deduce.render.values import percent_text, printable
from deduce.trees.tree import Bracket

_MOST_ALTERNATIVES = 6


def reading(children: Sequence[Bracket], words: Sequence[str]) -> str:
    """`[VP shot an elephant] [PP in my pajamas]`."""
    covered = [(child.label, " ".join(words[child.start : child.end])) for child in children]
    return " ".join(f"[{label} {text or 'ε'}]" if label else text for label, text in covered) or "ε"


def attachment(choice: Choice, words: Sequence[str]) -> str | None:
    """The phrase in question, when the alternatives differ in how high a last child attaches."""
    lasts = {
        alternative.children[-1] for alternative in choice.alternatives[:2] if len(alternative.children) > 1
    }
    if len(lasts) < 2:
        return None
    shorter = max(lasts, key=lambda bracket: bracket.start)
    others = min(lasts, key=lambda bracket: bracket.start)
    return (
        " ".join(words[shorter.start : shorter.end]) if others.start < shorter.start < shorter.end else None
    )


def choice_lines(choices: Sequence[Choice], words: Sequence[str], columns: int) -> Iterator[str]:
    for number, choice in enumerate(choices, 1):
        label, start, end = choice.bracket
        phrase = attachment(choice, words)
        question = f': where does "{phrase}" attach?' if phrase else ""
        yield ""
        heading = f'{number}. {label} over {start}-{end}, "{" ".join(words[start:end])}"{question}'
        yield textwrap.fill(printable(heading), columns, subsequent_indent="   ", break_on_hyphens=False)
        shown, rest = choice.alternatives[:_MOST_ALTERNATIVES], choice.alternatives[_MOST_ALTERNATIVES:]
        rows = [
            (percent_text(a.share_of_parses), percent_text(a.probability), reading(a.children, words))
            for a in shown
        ]
        rows += [("", "", f"and {'at least ' * (not choice.complete)}{len(rest):,} more")] * bool(rest)
        yield from (
            "   " + line
            for line in table(["parses", "probability", "built as"], rows, columns - 3, [2]).splitlines()
        )
