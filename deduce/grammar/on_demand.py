"""A sequence whose items are made on demand."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


class OnDemand(Sequence[T]):
    """Item i is `make(i)`, made when it is first asked for. A pickle holds only `make`.

    A sentence uses few of a treebank grammar's rules, and making them all takes longer than parsing it.
    """

    def __init__(self, make: Callable[[int], T], size: int) -> None:
        self._make = make
        self._made: list[T | None] = [None] * size

    def __len__(self) -> int:
        return len(self._made)

    def __getitem__(self, index: int) -> T:  # type: ignore[override]
        item = self._made[index]
        if item is None:
            item = self._made[index] = self._make(index % len(self._made))
        return item

    def __iter__(self) -> Iterator[T]:
        return map(self.__getitem__, range(len(self)))

    def __reduce__(self) -> tuple[object, ...]:
        return OnDemand, (self._make, len(self))
