"""The trace of a deduction, as text and as JSON."""

from collections.abc import Iterable, Iterator
from typing import Any

from deduce.forest.trace import TraceStep
from deduce.render.values import printable


def trace_lines(steps: Iterable[TraceStep]) -> Iterator[str]:
    """An item a line. Its further proofs stand beneath it, and may use items that come later."""
    for step in steps:
        head = f"{step.number:>4}  {step.item!s:<28}"
        for edge, antecedents, conditions in step.proofs:
            sources = (f" from {', '.join(map(str, antecedents))}" if antecedents else "") + (
                f" given {', '.join(map(str, conditions))}" if conditions else ""
            )
            yield printable(f"{head} {edge.inference + sources:<22} {edge.rule or ''}".rstrip())
            head = f"{'or':>{len(head)}}"


def step_json(step: TraceStep) -> dict[str, Any]:
    proofs = [
        {
            "inference": edge.inference,
            "rule": edge.rule and str(edge.rule),
            "antecedents": antecedents,
            "conditions": conditions,
        }
        for edge, antecedents, conditions in step.proofs
    ]
    return {"number": step.number, "item": str(step.item), "proofs": proofs}
