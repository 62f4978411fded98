"""Words that remember the text that they were cut from, and so give each node of a tree its offsets."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from deduce.text.lattice import Arc, Lattice
from deduce.text.tokens import Span, offsets

Leaf = tuple[int, int, str]
"""A word of a lattice, after the positions at which it starts and ends."""


class Bounds(NamedTuple):
    """For each position between words, two offsets in the text."""

    starts: Sequence[int] | Mapping[int, int]
    """Where the word after it starts."""
    ends: Sequence[int] | Mapping[int, int]
    """Where the word before it ends."""

    def of(self, start: int, end: int) -> Span | None:
        """The offsets of some words. A span without any stands at the end of the word before it."""
        try:
            return (self.starts[start] if start < end else self.ends[end]), self.ends[end]
        except LookupError:  # a rule set of the user's may have any positions
            return None

    @classmethod
    def around(cls, spans: Sequence[Span], length: int) -> "Bounds":
        starts = [*(start for start, _ in spans), length]
        return cls(starts, [starts[0], *(end for _, end in spans)])


class Source:
    """The mixin of the words, letters or tokens that were cut from a text."""

    text: str

    @property
    def bounds(self) -> Bounds:
        raise NotImplementedError

    def spans(self) -> Sequence[Span]:
        """The offsets of the word at each position."""
        raise NotImplementedError

    def bounds_along(self, leaves: Iterable[Leaf]) -> Bounds:
        """The bounds on one path through a lattice."""
        return self.bounds


class SplitText(list[str], Source):
    """A row of words, with their text. Unless their offsets are given, they are looked for there."""

    def __init__(
        self, words: Iterable[str] = (), text: str = "", spans: Sequence[Span] | None = None
    ) -> None:
        super().__init__(words)
        self.text, self._spans = text, spans

    @cached_property
    def bounds(self) -> Bounds:
        if len(self) == len(self.text) and "".join(self) == self.text:
            return Bounds(*[range(len(self) + 1)] * 2)
        return Bounds.around(self.spans(), len(self.text))

    def spans(self) -> Sequence[Span]:
        return self._spans or offsets(self.text, self)


class Tokens(SplitText):
    """The row of tokens that a grammar's lexer has found."""


class TokenLattice(Lattice, Source):
    """The tokens of a text that a lexer can cut in several ways."""

    def __init__(self, spans: Mapping[Leaf, Span], text: str) -> None:
        """`spans` has the offsets of each token. A position's label is the one that reaches furthest."""
        self.arcs, self.text, self._spans = [Arc(*leaf) for leaf in sorted(spans)], text, spans
        self._longest = list(
            {leaf[0]: leaf for leaf in sorted(spans, key=lambda own: (own[0], spans[own]))}.values()
        )
        self._labels = [word for _, _, word in self._longest]

    def spans(self) -> Sequence[Span]:
        return [self._spans[leaf] for leaf in self._longest]

    @cached_property
    def bounds(self) -> Bounds:
        return self.bounds_along(sorted(self._spans, key=self._spans.__getitem__))

    def bounds_along(self, leaves: Iterable[Leaf]) -> Bounds:
        starts, ends = {len(self): len(self.text)}, {0: 0}
        for leaf in leaves:
            starts[leaf[0]], ends[leaf[1]] = self._spans[leaf]
        return Bounds(starts, ends)
