"""What is said about a listed parse, and about a list that has no end."""

import textwrap

from deduce.forest.forest import Forest
from deduce.forest.parses import Parse
from deduce.render.differences import difference
from deduce.render.values import percent_text, printable, probability_text


def caption(parse: Parse, number: int = 0, first: Parse | None = None, columns: int = 80) -> str:
    """With `first`, a second line says how the parse differs from it."""
    share = "" if parse.share is None else f"{percent_text(parse.share)}  "
    line = f"{f'{number}. ' * bool(number)}{share}p = {probability_text(parse.logprob)}  (log {parse.logprob:.4f})"
    if not first:
        return line
    change = "the same as the first" if parse.tree == first.tree else difference(parse.tree, first.tree)
    return (
        f"{line}\n{textwrap.fill(printable(change), columns, initial_indent='   ', subsequent_indent='   ')}"
    )


def cycle_labels(forest: Forest) -> list[str]:
    """The symbols of a cycle that makes the count infinite, with the first again at the end."""
    cycle = forest.cycle()
    labels = [label for item in cycle if (label := forest.label(item))] or list(map(str, cycle))
    return labels + labels[:1]


def endless_text(forest: Forest) -> str:
    advice = "; --min-share 0.01 gives the likely readings" * forest.counts_derivations
    return f"the parses are infinitely many, by the cycle {' -> '.join(cycle_labels(forest))}{advice}"
