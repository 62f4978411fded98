"""Pages that stand alone. Each has its data, its scripts and its styles in it, and shares those of `page`."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template

from deduce.core.edges import Hyperedge
from deduce.core.orders import RANKING
from deduce.render.values import printable

_SCRIPTS = {"explorer": ["choices.js", "export.js", "explorer.js"], "steps": ["steps.js"]}
_ZERO = -(2.0**24)  # JSON has no infinity; the script shows what is this low as 0


def page(name: str, title: str, words: Sequence[str], notes: Iterable[str], data: dict[str, object]) -> str:
    """The page of that name, whose script gets the words and `data`."""
    data = {"words": list(map(printable, words)), **data}
    return Template(_source("page.html")).substitute(
        title=title,
        sentence=escape(printable(" ".join(words))),
        notes="".join(f'<p class="note">{escape(printable(note))}</p>' for note in notes),
        body=_source(f"{name}.html"),
        # No "<" may stand in a script, or a word could end it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        styles=_source("page.css") + _source(f"{name}.css"),
        script="".join(map(_source, ["forest.js", "page.js", *_SCRIPTS[name]])),
    )


def weight_of(edge: Hyperedge) -> float:
    """A hyperedge's log weight, as `forest.js` takes it."""
    return max(RANKING.lift(edge.logweight, None), _ZERO)


def _source(name: str) -> str:
    return (Path(__file__).parent / name).read_text("utf-8")
