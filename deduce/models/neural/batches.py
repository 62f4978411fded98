"""Putting sequences of like length together, since the shorter ones in a batch are padded."""

from collections.abc import Iterable, Iterator, Sequence


def by_length(numbers: Iterable[int], lengths: Sequence[int], room: int) -> Iterator[list[int]]:
    """Each batch takes at most so much `room` when it is padded, unless it has just one sequence."""
    batch: list[int] = []
    for number in sorted(numbers, key=lengths.__getitem__):
        if batch and (len(batch) + 1) * lengths[number] > room:
            yield batch
            batch = []
        batch.append(number)
    yield from [batch] if batch else ()
