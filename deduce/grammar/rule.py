"""Rules, their symbols, and lazy sequences of them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from attrs import field, frozen

from deduce.errors import DeduceError

T = TypeVar("T")


class Pattern(str):
    """The text of a terminal that stands for every token that it matches, such as `/[0-9]+/`. No token equals it."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return ~str.__hash__(self)


class Word(NamedTuple):
    """A terminal symbol. A nonterminal is a plain string."""

    text: str

    def __str__(self) -> str:
        if isinstance(self.text, Pattern):
            return "".join(self.text)
        return f'"{self.text}"' if "'" in self.text else f"'{self.text}'"


Symbol = str | Word
LIKELY_STARTS = frozenset({"ROOT", "TOP", "START", "Root", "Start", "VROOT", "S1"})
LAST_RESORT = "@@"
"""The symbol of a trained grammar that takes any sequence of tags."""


def _symbols(symbols: Iterable[Symbol]) -> tuple[Symbol, ...]:
    return tuple(symbols)


@frozen
class Rule:
    """A weighted rule. In `rhs`, a nonterminal is a string, and a word is a `Word`."""

    lhs: str
    rhs: tuple[Symbol, ...] = field(converter=_symbols)
    weight: float = 1.0
    line: int | None = field(default=None, eq=False, repr=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not 0 <= self.weight < math.inf:
            raise DeduceError(f"the weight of {self} must be a finite number, 0 or more, not {self.weight}")

    @property
    def logweight(self) -> float:
        """The natural log of its weight."""
        return math.log(self.weight) if self.weight else -math.inf

    @property
    def word(self) -> str | None:
        """The word of a lexical rule, which has one word and nothing else on its right."""
        rhs = self.rhs
        return rhs[0].text if len(rhs) == 1 and isinstance(rhs[0], Word) else None

    @property
    def backbone(self) -> "Rule":
        """The rule without its features, if it has any."""
        return self

    def __str__(self) -> str:
        return f"{self.lhs} -> {' '.join(map(str, self.rhs)) or 'ε'}"


@frozen
class RuleWithLog(Rule):
    log: float = field(kw_only=True)

    @property
    def logweight(self) -> float:
        return self.log


def rule_with_log(lhs: str, rhs: Iterable[Symbol], logweight: float) -> Rule:
    """A rule that keeps its log weight, since a derived weight may be too small for a float, or too near to 1."""
    return RuleWithLog(lhs, rhs, math.exp(min(logweight, 700)), log=logweight)


class LazySequence(Sequence[T]):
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
        return LazySequence, (self._make, len(self))
