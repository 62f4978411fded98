"""The forest explorer: one page that holds a forest, its script and its styles."""

import json
import math
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from deduce import limits
from deduce.forest.forest import Forest
from deduce.forest.trimming import likeliest
from deduce.hypergraph.orders import RANKING
from deduce.render.values import count_text, printable
from deduce.rules.base import Constituent
from deduce.rules.constraints import plain, span_of

MOST_HYPEREDGES = 40_000
_ZERO = -(2.0**24)  # JSON has no infinity; the script shows what is this low as 0
_FOLDER = Path(__file__).parent


def explorer_html(forest: Forest, most_hyperedges: int = MOST_HYPEREDGES) -> str:
    graph, floor = likeliest(forest._whole("the explorer"), most_hyperedges, "a page")
    useful = graph.useful()
    numbers = {item: number for number, item in enumerate(useful)}
    items: list[Any] = []
    for item, edges in limits.timed(useful.items()):
        bracket, bare = forest._display.bracket(item), plain(item)
        ways = [
            [max(RANKING.lift(edge.logweight, None), _ZERO), *map(numbers.__getitem__, edge.antecedents)]
            for edge in edges
        ]
        items.append(
            [
                bracket and printable(bracket.label),
                *(span_of(bare) or (0, 0)),
                isinstance(bare, Constituent),
                ways,
            ]
        )
    notes = [forest.message] if not forest else []
    if forest.pruned:
        notes.append("The search was pruned, so the sentence may have more parses than these.")
    if floor:
        total = forest.count()
        whole = "infinitely many" if total == math.inf else count_text(total, grouped=True)
        notes.append(
            f"The forest was too large for a page, so it is cut to the items with a posterior above {floor:g}."
            f" The counts here are those of what is left; the whole forest has {whole} parses."
        )
    data = {
        "words": [printable(word) for word in forest.words],
        "items": items,
        "goal": numbers.get(graph.goal),
    }
    return Template(_source("explorer.html")).substitute(
        sentence=escape(printable(" ".join(forest.words))),
        notes="".join(f'<p class="note">{escape(printable(note or ""))}</p>' for note in notes),
        # No "<" may stand in a script, or a word could end it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        styles=_source("explorer.css"),
        script=_source("explorer_forest.js") + _source("explorer_view.js"),
    )


def _source(name: str) -> str:
    return (_FOLDER / name).read_text("utf-8")
