"""The states of a latent grammar."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from deduce.render.tables import table
from deduce.render.values import json_value, percent_text, printable

if TYPE_CHECKING:
    from deduce.models.latent.plain import State


def states_text(states: "Sequence[State]", columns: int | None) -> str:
    """A table, or without `columns` tab-separated lines."""
    rows = []
    for state in states:
        likeliest = sorted(
            [*state.words, *((f"-> {rhs}", p) for rhs, p in state.rules)], key=lambda pair: -pair[1]
        )
        rows.append(
            (state.name, percent_text(state.share), "  ".join(f"{text} {p:.2f}" for text, p in likeliest))
        )
    if columns:
        return table(["state", "share", "likeliest words or rules"], rows, columns, left=[0, 2])
    return "\n".join("\t".join(map(printable, row)) for row in rows)


def state_json(state: "State") -> Any:
    return json_value(
        {
            "state": state.name,
            "share": state.share,
            "words": [{"word": word, "probability": p} for word, p in state.words],
            "rules": [{"rule": f"{state.name} -> {rhs}", "probability": p} for rhs, p in state.rules],
        }
    )
