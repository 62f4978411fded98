"""Lattices, and files of them: weighted alternatives between positions. A sentence is the lattice with one path."""

import heapq
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, SupportsFloat, TypeVar

from deduce import limits
from deduce.core.components import components
from deduce.errors import DeduceError, Place, warn
from deduce.files import reading
from deduce.semirings import INSIDE

K = TypeVar("K")
_NO_WORD = ("<eps>", "<epsilon>", "ε", "!NULL")
_BYTES_PER_ARC = 1000


class Arc(NamedTuple):
    start: int
    end: int
    word: str
    """The word, or the empty string for an ε-arc."""
    logweight: float = 0.0
    tag: str | None = None


class _GivenArc(NamedTuple):
    """An arc between nodes as the user named them."""

    start: Hashable
    end: Hashable
    word: str
    logweight: float
    tag: str | None


class Lattice(Sequence[str]):
    """Each arc is `(from, to, word)`, and may go on with a weight and a tag. A word of None or `<eps>` is none.

    Paths run from where the first arc starts to any of the `ends`, by default the nodes that no arc leaves.
    These are a list, or a mapping to the weights of stopping there.
    The nodes are numbered anew from 0, in an order that all paths follow. As a sequence, a lattice
    has for each position the words that start there.
    """

    is_of_letters = False
    """Whether its positions are those between the letters of one text."""

    def __init__(
        self,
        arcs: Iterable[Sequence[object]],
        ends: Iterable[Hashable] | Mapping[Hashable, float] | None = None,
    ) -> None:
        given = list(map(_checked, arcs))
        if not given:
            raise DeduceError("a lattice needs at least one arc")
        order = _topological_order(given)
        finals = _final_weights({*order} - {arc.start for arc in given} if ends is None else ends)
        if unknown := finals.keys() - {*order}:
            raise DeduceError(
                f"{min(map(str, unknown))} is named as an end of the lattice, but no arc has it"
            )
        if unreached := {arc.start for arc in given} - {arc.end for arc in given} - {given[0].start}:
            warn(
                f"paths begin at {given[0].start}, where the first arc does, so none reaches {min(map(str, unreached))}"
            )
        numbers, last = {node: number for number, node in enumerate(order)}, len(order)
        numbered = [Arc(numbers[arc.start], numbers[arc.end], *arc[2:]) for arc in given]
        numbered += [Arc(numbers[end], last, "", log) for end, log in finals.items()]
        self.arcs = _trimmed(_without_epsilons(numbered, numbered[0].start, last), numbered[0].start, last)
        words: dict[int, dict[str, None]] = defaultdict(dict)
        for arc in self.arcs:
            words[arc.start][arc.word] = None
        self._labels = ["|".join(words[position]) for position in range(len(words))]

    @classmethod
    def over_letters(cls, letters: Sequence[str], arcs: list[Arc]) -> "Lattice":
        """The lattice of some ways to cut a text into words."""
        lattice = cls.__new__(cls)
        lattice._labels, lattice.arcs, lattice.is_of_letters = list(letters), arcs, True
        return lattice

    def __len__(self) -> int:
        return len(self._labels)

    def __getitem__(self, index: Any) -> Any:
        return self._labels[index]

    def __repr__(self) -> str:
        return f"<Lattice of {[tuple(arc) for arc in self.arcs]}>"

    def simplest(self) -> Sequence[str]:
        """The lattice, or its words if it is no more than a sentence."""
        is_sentence = [*self.arcs] == [Arc(start, start + 1, word) for start, word in enumerate(self)]
        return [arc.word for arc in self.arcs] if is_sentence else self

    def check_size(self, max_memory: int | None) -> None:
        check_lattice_size(len(self), len(self.arcs), 0, max_memory)


def check_lattice_size(positions: int, arcs: int, letters: int, max_memory: int | None) -> None:
    """Refuse a lattice whose words would pass the memory limit, even before they are in a chart."""
    size = arcs * _BYTES_PER_ARC + letters
    limits.MEMORY.check(
        size / limits.MEGABYTE, f"a lattice of {arcs:,} words over {positions:,} positions", max_memory
    )


def _checked(arc: Sequence[object]) -> _GivenArc:
    match tuple(arc) if isinstance(arc, Sequence) and not isinstance(arc, str) else None:
        case (Hashable() as start, Hashable() as end, str() | None as word, *rest) if len(rest) <= 2:
            weight, tag = rest[0] if rest else 1.0, rest[1] if rest[1:] else None
            if (
                isinstance(weight, SupportsFloat)
                and 0 <= float(weight) < math.inf
                and isinstance(tag, str | None)
            ):
                logweight = math.log(weight) if weight else -math.inf
                return _GivenArc(start, end, "" if word in _NO_WORD else word or "", logweight, tag)
            raise DeduceError(f"the arc {arc!r} needs a finite weight, 0 or more, and then at most a tag")
    raise DeduceError(f"an arc is (from, to, word), and may go on with a weight and a tag; {arc!r} is none")


def _final_weights(ends: object) -> dict[Hashable, float]:
    """Each final node, with its log weight."""
    if not isinstance(ends, Iterable) or isinstance(ends, str):
        ends = [ends]
    weights = ends if isinstance(ends, Mapping) else dict.fromkeys(ends, 1.0)
    return {end: _checked((end, end, None, weight)).logweight for end, weight in weights.items()}


def _topological_order(arcs: Sequence[_GivenArc]) -> list[Hashable]:
    """The nodes, each before those that it leads to. Numbered ones keep their order as far as they can."""
    after: dict[Hashable, list[Hashable]] = {node: [] for arc in arcs for node in arc[:2]}
    for arc in arcs:
        after[arc.start].append(arc.end)
    for cycle in components(after, after.__getitem__):
        if len(cycle) > 1 or cycle[0] in after[cycle[0]]:
            names = ", ".join(map(str, cycle[:8]))
            raise DeduceError(f"the lattice has a cycle through {names}, and so paths of any length")
    numbered = sorted(node for node in after if isinstance(node, int))
    nodes: Sequence[Hashable] = numbered if len(numbered) == len(after) else list(after)
    ranks, in_degree = {node: rank for rank, node in enumerate(nodes)}, Counter(arc.end for arc in arcs)
    ready, order = [ranks[node] for node in nodes if not in_degree[node]], []
    while ready:
        order.append(node := nodes[heapq.heappop(ready)])
        for later in after[node]:
            in_degree[later] -= 1
            if not in_degree[later]:
                heapq.heappush(ready, ranks[later])
    return order


def _without_epsilons(arcs: Sequence[Arc], first: int, last: int) -> list[Arc]:
    """Fold each ε-arc into the word before it, or at the very start into the word after it."""
    closure: dict[int, dict[int, float]] = defaultdict(dict)
    size = 0
    for arc in sorted((arc for arc in arcs if not arc.word), reverse=True, key=lambda arc: arc.start):
        for end, log in _reached(closure, arc.end).items():
            _add(closure[arc.start], end, arc.logweight + log)
        limits.EXPANSION.check(size := size + len(closure[arc.end]), "folding this lattice's empty arcs")
    if last in closure[first]:
        raise DeduceError("the lattice has a path without any word")
    logs: dict[tuple[int, int, str, str | None], float] = {}
    for arc in (arc for arc in arcs if arc.word):
        starts = {arc.start: 0.0} | (
            {first: closure[first][arc.start]} if arc.start in closure[first] else {}
        )
        for end, after in _reached(closure, arc.end).items():
            for start, before in starts.items():
                _add(logs, (start, end, arc.word, arc.tag), before + arc.logweight + after)
        limits.EXPANSION.check(len(logs) / 10 - len(arcs), "folding this lattice's empty arcs")
    return [Arc(start, end, word, log, tag) for (start, end, word, tag), log in logs.items()]


def _reached(closure: Mapping[int, Mapping[int, float]], node: int) -> dict[int, float]:
    return {node: 0.0, **closure[node]}


def _add(logs: dict[K, float], key: K, log: float) -> None:
    logs[key] = INSIDE.plus(logs[key], log) if key in logs else log


def _trimmed(arcs: Sequence[Arc], first: int, last: int) -> list[Arc]:
    """The arcs between the first node and the last, with the nodes numbered without gaps."""
    arcs, reached, leading = sorted(arcs, key=lambda arc: arc[:2]), {first}, {last}
    for arc in arcs:
        if arc.start in reached:
            reached.add(arc.end)
    for arc in reversed(arcs):
        if arc.end in leading:
            leading.add(arc.start)
    if last not in reached:
        raise DeduceError("no path leads from the start of the lattice's first arc to an end")
    numbers = {node: number for number, node in enumerate(sorted(reached & leading))}
    kept = (arc for arc in arcs if arc.start in numbers and arc.end in numbers)
    return [arc._replace(start=numbers[arc.start], end=numbers[arc.end]) for arc in kept]


def located_lattices(lines: Iterable[reading.Line]) -> Iterator[tuple[Place, Lattice]]:
    """Each lattice and its place. A line is `FROM TO WORD [WEIGHT] [TAG]`, and a blank one ends a lattice."""
    places = (line.place for line in lines if not line.text.lstrip().startswith("#"))
    for is_filled, group in itertools.groupby(places, lambda place: bool(place.text.strip())):
        if is_filled:
            block = list(group)
            yield block[0], _lattice(block)


def read_lattices(path: reading.PathLike, encoding: str | None = None) -> Iterator[Lattice]:
    """Yield the lattices of a file."""
    lines = reading.file_lines(path, encoding)
    return (lattice for _, lattice in located_lattices(lines))


def _lattice(places: list[Place]) -> Lattice:
    arcs: list[tuple[object, ...]] = []
    finals: list[tuple[Hashable, float]] = []
    for place in places:
        fields = place.text.split()
        if fields[0].startswith(("VERSION=", "UTTERANCE=", "I=", "J=", "N=")):
            raise place.error("this seems to be HTK's lattice format; write each arc as FROM TO WORD WEIGHT")
        if len(fields) > 2:
            arcs.append(_arc(fields, place))
        else:
            finals.append((_node(fields[0]), _weight(fields[1], place) if fields[1:] else 1.0))
    try:
        return Lattice(arcs, dict(finals) or None)
    except DeduceError as error:
        raise type(error)(f"{places[0]}: {error}") from None


def _arc(fields: list[str], place: Place) -> tuple[object, ...]:
    start, end, word, *rest = fields
    if rest[:1] == [word] and not word.isupper() and not word[0].isdigit():
        raise place.error(
            "this seems to be an OpenFst transducer; give each word once, and a cost c as exp(-c)"
        )
    if len(rest) == 1 and rest[0][0].isalpha():
        rest.insert(0, "1")
    if len(rest) > 2:
        raise place.error("an arc is FROM TO WORD, and may go on with a weight and a tag")
    weight = [_weight(text, place) for text in rest[:1]]
    return _node(start), _node(end), word, *weight, *rest[1:]


def _node(text: str) -> int | str:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 20 else text


def _weight(text: str, place: Place) -> float:
    try:
        weight = float(text.replace(",", "."))
    except ValueError:
        weight = math.nan
    if weight < 0:
        raise place.error(
            f"the weight {text} is negative; if it is a log, write its exponential", place.text.rfind(text)
        )
    if not weight < math.inf:
        raise place.error(f"expected a weight such as 0.5, found {text[:40]!r}", place.text.rfind(text))
    return weight
