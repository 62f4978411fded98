"""The facts that a program runs on: its own, a grammar's, the sentence's and the caller's."""

import math
import operator
import sys
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

from deduce.core.items import Constituent, Item, Term
from deduce.errors import DeduceError, how_many, warn
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.programs.syntax import CONSTITUENT, Definition
from deduce.rules.dots import all_dots
from deduce.semirings import INSIDE
from deduce.text.lattice import Lattice

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array

Arguments = tuple[Any, ...]


class Numeral(str):
    """A whole number as the label of a constituent, since only one with a string is a node of the tree."""

    __slots__ = ()


def item_of(kind: str, arguments: Arguments) -> Item:
    if kind != CONSTITUENT:
        return Term(kind, arguments)
    label, start, end = arguments
    if type(start) is not int or type(end) is not int:
        raise DeduceError(
            f"the program proves [{label}, {start}, {end}], which does not start and end at numbers"
        )
    return Constituent(Numeral(label) if type(label) is int else label, start, end)


def parts_of(item: Item) -> tuple[str, Arguments]:
    """The kind and the arguments of a program's item."""
    if isinstance(item, Term):
        return item
    label, start, end = item
    return CONSTITUENT, (int(label) if isinstance(label, Numeral) else label, start, end)


class Fact(NamedTuple):
    arguments: Arguments
    logweight: float = 0.0
    rule: Hashable = None


class Facts:
    """The facts of one kind, as a list."""

    def __init__(self, kind: str, listed: Sequence[Fact]) -> None:
        self.kind, self.listed = kind, listed

    def __len__(self) -> int:
        return len(self.listed)

    def __getitem__(self, index: int) -> Fact:
        return self.listed[index]

    def __iter__(self) -> Iterator[Fact]:
        return iter(self.listed)

    def values(self) -> Iterable[Any]:
        """The facts' arguments, for collecting symbols. Numbers may be left out."""
        return (value for fact in self.listed for value in fact.arguments)

    def as_given(self, numbers: "Sequence[float] | Array") -> Any:
        """A number for each fact, in the form in which the facts were given."""
        return {fact.arguments: number for fact, number in zip(self.listed, numbers)}


class MappedFacts(Facts):
    """Facts that a caller gave as a list or a dict, whose keys need not be tuples."""

    def __init__(self, kind: str, listed: Sequence[Fact], keys: Mapping[Hashable, Arguments]) -> None:
        super().__init__(kind, listed)
        self._keys = keys

    def as_given(self, numbers: "Sequence[float] | Array") -> dict[Hashable, float]:
        by_arguments = super().as_given(numbers)
        return {key: by_arguments.get(arguments, 0.0) for key, arguments in self._keys.items()}


class ArrayFacts(Facts):
    """Facts that a caller gave as an array of log weights, indexed by the arguments."""

    def __init__(self, kind: str, scores: "Array") -> None:
        import numpy as np

        super().__init__(kind, ())
        self.is_fact = scores > -math.inf
        self.rows, self.logweights = np.argwhere(self.is_fact), scores[self.is_fact]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Fact:
        arguments = tuple(self.rows[index].tolist())
        return Fact(arguments, self.logweights.item(index), Term(self.kind, arguments))

    def __iter__(self) -> Iterator[Fact]:
        return map(self.__getitem__, range(len(self)))

    def as_given(self, numbers: "Sequence[float] | Array") -> "Array":
        import numpy as np

        array = np.zeros(self.is_fact.shape)
        array[self.is_fact] = numbers
        return array


def is_tensor(given: object) -> bool:
    """Whether something is a torch tensor. Only the user's code imports torch."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(given, torch.Tensor)


def detached(scores: Any) -> Any:
    """A tensor's numbers, whatever its device, type and gradients."""
    return scores.detach().cpu().double().numpy() if is_tensor(scores) else scores


def is_array(given: object) -> bool:
    """Whether something is a numpy array or a torch tensor. Neither can exist unless its package is loaded."""
    numpy = sys.modules.get("numpy")
    return (numpy is not None and isinstance(given, numpy.ndarray)) or is_tensor(given)


def callers_facts(kind: str, arity: int, given: Any) -> Facts:
    """Check a list of tuples, a dict from tuples to log weights, or an array of log weights."""
    if is_array(given):
        return _array_facts(kind, arity, detached(given))
    if arity == 1 and isinstance(given, str | Integral):
        given = [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise DeduceError(
            f"give {kind} as a list of tuples, a dict from tuples to log weights, or an array, not {given!r}"
        )
    keys, facts = {}, {}
    for key, log in given.items() if isinstance(given, Mapping) else ((key, 0.0) for key in given):
        arguments = _arguments(kind, arity, key)
        keys[arguments if isinstance(key, list) else key] = arguments
        if not (isinstance(log, Real) and float(log) < math.inf):
            raise DeduceError(
                f"{Term(kind, arguments)} has the log weight {log!r}; it must be a plain number below inf"
            )
        if float(log) > -math.inf:
            facts[arguments] = Fact(arguments, float(log), Term(kind, arguments))
    return MappedFacts(kind, list(facts.values()), keys)


def _arguments(kind: str, arity: int, key: Any) -> Arguments:
    values = tuple(key) if isinstance(key, tuple | list) else (key,)
    if len(values) != arity:
        raise DeduceError(
            f"{kind} has {how_many(arity, 'argument')} in the program, but the fact {key!r} does not"
        )
    if not all(isinstance(value, str | Integral) for value in values):
        raise DeduceError(
            f"the arguments of {kind} must be whole numbers or strings, not {key!r}; give log weights as an array"
            " or a dict"
        )
    return tuple(str(value) if isinstance(value, str) else operator.index(value) for value in values)


def _array_facts(kind: str, arity: int, array: "Array") -> ArrayFacts:
    import numpy as np

    if array.dtype.kind not in "fiu":
        raise DeduceError(
            f"the array for {kind} must hold log weights, with -inf for no fact, not {array.dtype}"
        )
    if array.ndim != arity:
        raise DeduceError(
            f"{kind} has {how_many(arity, 'argument')}, so its array needs as many axes, not the shape {array.shape}"
        )
    if array.dtype.kind != "f" and array.shape[1:] == (arity,) and array.any():
        warn(f"the array for {kind} is read as log weights; if its rows are facts, give it as .tolist()")
    if not (is_fine := array < math.inf).all():
        where = tuple(np.argwhere(~is_fine)[0].tolist())
        raise DeduceError(f"{Term(kind, where)} has the log weight {array[where]}; it must be below inf")
    return ArrayFacts(kind, np.asarray(array, float))


def program_facts(definition: Definition) -> list[Facts]:
    """The facts that stand in a program."""
    by_kind: dict[str, list[Fact]] = {}
    for clause in (clause for clause in definition.clauses if clause.is_fact):
        kind, arguments = clause.head.kind, tuple(constant for _, constant in clause.head.arguments)
        by_kind.setdefault(kind, []).append(Fact(arguments, clause.logweight, item_of(kind, arguments)))
    return [Facts(kind, facts) for kind, facts in by_kind.items()]


def grammar_facts(kind: str, grammar: Grammar) -> Facts:
    """The facts of a kind that a grammar gives, whatever the sentence."""
    if kind == "start":
        return Facts(kind, [Fact((grammar.start,))])
    if kind in (by_children := ("empty", "unary", "binary")):
        productions = (p for p in grammar.binarized.productions if len(p.children) == by_children.index(kind))
        return Facts(kind, [Fact((p.parent, *p.children), p.logweight, p.rule) for p in productions])
    dots = all_dots(grammar)
    if kind == "first":
        return Facts(kind, [Fact((dot.lhs, dot)) for dot in dots if not dot.before])
    if kind == "next":
        return Facts(kind, [Fact((dot, *move)) for dot in dots for move in dot.after.items()])
    return Facts(kind, [Fact((dot, dot.lhs), dot.rule.logweight, dot.rule) for dot in dots if dot.rule])


def scanned_facts(sentence: Sentence) -> Facts:
    spans = sentence.spans()
    return Facts(
        "scanned",
        [Fact((symbol, i, j), log, rule) for i, j, entry in spans for symbol, log, rule in entry.axioms],
    )


def word_facts(words: Sequence[str], definition: Definition) -> Facts:
    """A word that the program names is that word, however its accents were saved."""

    def spelled(word: str) -> str:
        composed = unicodedata.normalize("NFC", word)
        return composed if composed in definition.constants else str(word)

    if not isinstance(words, Lattice):
        return Facts("word", [Fact((spelled(word), i, i + 1)) for i, word in enumerate(words)])
    logs: dict[Arguments, float] = {}
    for arc in words.arcs:
        key = spelled(arc.word), arc.start, arc.end
        logs[key] = INSIDE.plus(logs.get(key, -math.inf), arc.logweight)
    return Facts("word", [Fact(*fact) for fact in logs.items()])
