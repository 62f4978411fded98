"""What a pruner's `allow` and `merit` give: an array over the spans of a sentence, or one for each label."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from attrs import frozen

from deduce.core.orders import GRID
from deduce.errors import DeduceError, announce

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array

_LARGEST_MERIT = 1e30  # far above any score, and far from the floor that stands for a weight of 0


@frozen(eq=False)
class SpanArrays:
    """Arrays `[start, end]` by label. The key None applies to every label."""

    pruner: str
    by_label: "Mapping[str | None, Array]"

    @classmethod
    def allowed_by(cls, pruner: str, allow: Callable[[Any], Any], words: Sequence[str]) -> "SpanArrays":
        """Call `allow`, and check its answer. Spans of no words are always allowed."""
        import numpy as np

        labels, arrays = _stacked(f"{pruner}.allow", allow(words), len(words), "b", "booleans")
        return cls(pruner, dict(zip(labels, arrays | np.tri(len(words) + 1, dtype=bool))))

    @classmethod
    def merit_of(cls, pruner: str, merit: Callable[[Any], Any], words: Sequence[str]) -> "SpanArrays":
        """Log weights, which are put on the grid of the scores so that both backends add them alike."""
        import numpy as np

        labels, arrays = _stacked(f"{pruner}.merit", merit(words), len(words), "fiu", "log weights")
        arrays = np.triu(arrays.astype(float), 1)
        if not (is_fine := arrays < math.inf).all():
            _, start, end = place = tuple(np.argwhere(~is_fine)[0])
            raise DeduceError(
                f"{pruner}.merit gives the span {start}-{end} {arrays[place]}, which is no log weight"
            )
        limited = np.where(arrays == -math.inf, arrays, np.clip(arrays, -_LARGEST_MERIT, _LARGEST_MERIT))
        return cls(pruner, dict(zip(labels, np.rint(limited / GRID) * GRID)))

    def at(self, label: str | None, start: int, end: int) -> list[Any]:
        """The arrays' entries for a labelled span. A hidden symbol, whose label is None, has none."""
        found = [self.by_label.get(key) for key in ((None, label) if label is not None else ())]
        return [own.item(start, end) for own in found if own is not None and 0 <= start <= end < len(own)]

    def note_other_labels(self, known: Container[str | None]) -> None:
        if others := [label for label in self.by_label if label is not None and label not in known]:
            announce(f"{self.pruner} names the label {min(others)!r}, which the model lacks")


def _stacked(
    method: str, given: Any, length: int, kinds: str, meaning: str
) -> "tuple[list[str | None], Array]":
    """The labels, and their arrays as one. An array may lack its last row, since no span starts there."""
    import numpy as np

    from deduce.rules.facts import detached

    by_label = given if isinstance(given, Mapping) else {None: given}
    stacked = np.zeros((len(by_label), length + 1, length + 1), bool if kinds == "b" else float)
    for row, (label, value) in zip(stacked, by_label.items()):
        if not isinstance(label, str | None):
            raise DeduceError(f"the keys that {method} gives must be labels, as strings, and not {label!r}")
        try:
            array = np.asarray(detached(value))
        except ValueError:
            array = np.array(None)
        is_fit = array.dtype.kind in kinds or (
            array.dtype.kind in "iu" and ((array == 0) | (array == 1)).all()
        )
        if not is_fit or array.shape not in ((length + 1, length + 1), (length, length + 1)):
            found = f"{array.dtype} of shape {array.shape}" if array.ndim else repr(value)[:60]
            raise DeduceError(
                f"{method} must give an array [start, end] of {meaning}, of shape ({length + 1}, {length + 1}) for"
                f" {length} words, or a dict of these by label; it gave {found}"
                + (f" for {label}" if label else "")
            )
        row[: len(array)] = array
    return list(by_label), stacked
