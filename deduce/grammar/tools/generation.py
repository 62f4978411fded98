"""A grammar's sentences: in order, each once, or drawn by weight."""

import heapq
import itertools
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from attrs import Factory, define

from deduce import limits
from deduce.errors import DeduceError, LimitError, announce
from deduce.grammar.analysis import reached_from, rules_by_tag
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Symbol, Word
from deduce.grammar.tools.lengths import LengthGraph, Lengths
from deduce.semirings import INSIDE

Words = tuple[str, ...]
_MOST_REJECTIONS = 200
_STEPS_PER_WORD = 20


def generate(grammar: Grammar, length: int | None = None, max_length: int | None = None) -> Iterator[Words]:
    """Yield each sentence of a grammar once, shortest first, and in dictionary order within a length."""
    _announce_patterns(grammar)
    if length is not None:
        return _Language(grammar.expanded(length)).sentences(length)
    return _sentences(grammar, math.inf if max_length is None else max_length)


def _sentences(grammar: Grammar, longest: float) -> Iterator[Words]:
    done: float = -1
    for reach, make in grammar.expansions():
        language, reach = _Language(make()), min(reach, longest)
        for length in language.lengths.of_sentences(None if reach == math.inf else int(reach)):
            yield from language.sentences(length) if length > done else ()
        if (done := reach) == longest:
            return


def _announce_patterns(grammar: Grammar) -> None:
    if grammar.patterns:
        announce(
            f"a pattern such as {grammar.patterns[0]} is shown as it is, in place of the words that it matches"
        )


@define(eq=False)
class _Stream:
    """The sentences of one symbol and length, in order, found as they are asked for."""

    found: list[Words]
    first_candidates: "Callable[[], list[_Candidate]] | None" = None
    """Makes the candidates when the stream is first read, and is None from then on."""
    waiting: "list[_Candidate]" = Factory(list)
    heap: "list[tuple[Words, int, _Candidate]]" = Factory(list)

    def lacks(self, index: int) -> bool:
        return index >= len(self.found) and bool(self.first_candidates or self.waiting or self.heap)


_Candidate = tuple[_Stream, int, _Stream, int]
"""A position in each of two streams to be concatenated."""
_NO_WORDS = _Stream([()])


class _Language:
    """Lazily merged streams, so that time follows the number of sentences and not that of trees."""

    def __init__(self, grammar: Grammar) -> None:
        self.lengths, self._grammar = Lengths(grammar), grammar
        self._arrival = itertools.count()
        chains: dict[ChartSymbol, list[ChartSymbol]] = {}
        for chain in grammar.binarized.chains:
            chains.setdefault(chain.production.parent, []).append(chain.child)
        self._stream = cache(self._new_stream)
        self._direct = cache(self._new_direct)
        self._below = cache(lambda top: reached_from([top], chains))

    def sentences(self, length: int) -> Iterator[Words]:
        if self._grammar.start not in self.lengths.symbols(length):
            return
        stream = self._stream(self._grammar.start, length) if length else _NO_WORDS
        for index in itertools.count():
            self._fill(stream, index)
            if index == len(stream.found):
                return
            yield stream.found[index]

    def _new_stream(self, symbol: ChartSymbol, length: int) -> _Stream:
        below = self._below(symbol) & self.lengths.symbols(length)
        return _Stream([], lambda: [(self._direct(own, length), 0, _NO_WORDS, 0) for own in below])

    def _new_direct(self, symbol: ChartSymbol, length: int) -> _Stream:
        """The stream of a symbol's trees that do not begin with a chain."""
        if length == 1:
            rules = self._grammar.derived(rules_by_tag).get(str(symbol), ())
            words = [symbol.text] if isinstance(symbol, Word) else [rule.word or "" for rule in rules]
            return _Stream([(word,) for word in sorted(words)])

        def candidates() -> list[_Candidate]:
            return [
                (self._stream(p.children[0], k), 0, self._stream(p.children[1], length - k), 0)
                for p in self.lengths.productions.get(symbol, ())
                for k in self.lengths.splits(p, length)
            ]

        return _Stream([], candidates)

    def _fill(self, root: _Stream, wanted: int) -> None:
        stack = [(root, wanted)]
        while stack:
            limits.check_time()
            stream, index = stack[-1]
            if not stream.lacks(index):
                stack.pop()
            elif stream.first_candidates:
                stream.waiting, stream.first_candidates = stream.first_candidates(), None
            elif not stream.waiting:
                self._take_least(stream)
            else:
                left, i, right, j = candidate = stream.waiting[-1]
                if left.lacks(i) or right.lacks(j):
                    stack.append((left, i) if left.lacks(i) else (right, j))
                    continue
                stream.waiting.pop()
                if i < len(left.found) and j < len(right.found):
                    heapq.heappush(
                        stream.heap, (left.found[i] + right.found[j], next(self._arrival), candidate)
                    )
                elif i < len(left.found) and j:
                    stream.waiting.append((left, i + 1, right, 0))

    def _take_least(self, stream: _Stream) -> None:
        words = stream.heap[0][0]
        while stream.heap and stream.heap[0][0] == words:
            left, i, right, j = heapq.heappop(stream.heap)[2]
            stream.waiting.append((left, i, right, j + 1))
        stream.found.append(words)


def sample_sentences(
    grammar: Grammar, seed: int | None = None, length: int | None = None, max_length: int | None = None
) -> Iterator[Words]:
    """An endless stream of independent draws by weight, among the sentences of the lengths allowed."""
    from deduce.grammar.distribution import warned_distribution

    _announce_patterns(grammar)
    generator, longest = random.Random(seed), max_length if length is None else length
    try:
        grammar = grammar.expanded(math.inf if longest is None else longest)
    except LimitError as error:
        raise type(error)(f"{error}; or draw short sentences, with --max-length") from None
    if longest is None:
        return _unbounded(warned_distribution(grammar), generator)
    lengths = Lengths(grammar)
    allowed = list(lengths.of_sentences(max_length)) if length is None else [length]
    graph = LengthGraph(lengths, allowed)
    if graph.total(INSIDE) == math.inf:
        grammar = warned_distribution(grammar)
        graph = LengthGraph(Lengths(grammar), allowed)
    if graph.total(INSIDE) == -math.inf:
        raise DeduceError(f"{grammar.source}: no sentence of that length weighs more than 0")
    pick = _picker(grammar.derived(rules_by_tag), generator)
    leaves = (
        [s.item[0] for s in tree.steps() if s.item and s.item[1] and not s.children]
        for tree in graph.samples(generator)
    )
    return (
        tuple(s.text if isinstance(s, Word) else pick(s).word or "" for s in symbols) for symbols in leaves
    )


def _picker(rules: Mapping[str, Sequence[Rule]], generator: random.Random) -> Callable[[str], Rule]:
    cumulative = cache(lambda symbol: list(itertools.accumulate(rule.weight for rule in rules[symbol])))
    return lambda symbol: generator.choices(rules[symbol], cum_weights=cumulative(symbol))[0]


def _unbounded(grammar: Grammar, generator: random.Random) -> Iterator[Words]:
    """Rewrite from the start symbol, and begin again if a sentence passes the length limit."""
    rules = {tag: list(lexical) for tag, lexical in grammar.derived(rules_by_tag).items()}
    for rule in grammar.phrasal:
        rules.setdefault(rule.lhs, []).append(rule)
    pick, longest, rejections = _picker(rules, generator), limits.LENGTH.value(), 0
    announced = False
    while rejections < _MOST_REJECTIONS:
        words: list[str] = []
        stack: list[Symbol] = [grammar.start]
        for _ in range(_STEPS_PER_WORD * longest):
            if not stack or len(words) > longest:
                break
            symbol = stack.pop()
            if isinstance(symbol, Word):
                words.append(symbol.text)
            else:
                stack += pick(symbol).rhs[::-1]
        rejections = rejections + 1 if stack or len(words) > longest else 0
        if not rejections:
            yield tuple(words)
        elif not announced:
            announced = True
            announce(f"draws past the sentence length limit of {longest:,} words are dropped and drawn again")
    raise LimitError(
        f"nearly every draw passes the sentence length limit of {longest:,} words; raise it with DEDUCE_MAX_LENGTH"
    )
