"""Cutting a text into the tokens of a grammar that has `%ignore`.

At one place, each terminal has one match. The longest wins, as in lex, and if several terminals match that much, the
token can be any of them. Under `%lexer dynamic` all matches stay, as a lattice, and the parser chooses.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.patterns import can_begin, match_end
from deduce.grammar.rule import Pattern
from deduce.text.lattice import check_lattice_size
from deduce.text.source import Leaf, TokenLattice, Tokens
from deduce.text.tokenizer import Lexeme
from deduce.text.tokens import Span


class _Terminals(dict[str, Sequence[str]]):
    """Some terminals, by the letters that they can begin with."""

    def __init__(self, terminals: Iterable[str]) -> None:
        self._all = list(terminals)

    def __missing__(self, letter: str) -> Sequence[str]:
        self[letter] = found = [
            own
            for own in self._all
            if (can_begin(own, letter) if isinstance(own, Pattern) else own[:1] == letter)
        ]
        return found

    def matches(self, text: str, start: int) -> dict[int, tuple[str, ...]]:
        """The terminals that match at some place, by where their matches end."""
        found: dict[int, tuple[str, ...]] = {}
        for own in self[text[start]] if start < len(text) else ():
            if isinstance(own, Pattern):
                end = match_end(own, text, start)
            else:
                end = start + len(own) if text.startswith(own, start) else start
            if end > start:
                found[end] = (*found.get(end, ()), own)
        return found


def _terminals(grammar: Grammar) -> tuple[_Terminals, _Terminals]:
    return _Terminals(grammar.terminals()), _Terminals(grammar.settings.get("ignore", ()))


def tokens_of(grammar: Grammar, text: str, max_memory: int | None = None) -> Tokens | TokenLattice:
    """A text's tokens. Where nothing matches, a last token has one letter, and no terminal."""
    lexer = _Lexer(grammar, text)
    return lexer.dynamic(max_memory) if grammar.settings["lexer"] == "dynamic" else lexer.longest()


class _Lexer:
    def __init__(self, grammar: Grammar, text: str) -> None:
        self._text, (self._terminals, self._ignored) = text, grammar.derived(_terminals)
        self._may_be_empty = grammar.start in grammar.binarized.nullable
        self._lexemes: dict[tuple[str, tuple[str, ...]], Lexeme] = {}

    def _lexeme(self, start: int, end: int, terminals: tuple[str, ...]) -> Lexeme:
        """Equal tokens are one object, which is looked up in the grammar once."""
        if (key := (self._text[start:end], terminals)) not in self._lexemes:
            self._lexemes[key] = Lexeme(key[0])
            self._lexemes[key].terminals = terminals
        return self._lexemes[key]

    def longest(self) -> Tokens:
        text, start = self._text, 0
        tokens: list[str] = []
        spans: list[Span] = []
        while start < len(text):
            limits.check_time()
            found = self._terminals.matches(text, start)
            end, skipped = max(found, default=start), max(self._ignored.matches(text, start), default=start)
            if skipped > end:
                start = skipped
                continue
            spans.append((start, max(end, start + 1)))
            tokens.append(self._lexeme(*spans[-1], found.get(end, ())))
            start = end if found else len(text)
        return Tokens(tokens, text, spans)

    def _starts_after(self, end: int) -> list[int]:
        """Where the next token may start: at the end of the last, or after any text that is ignored."""
        starts, waiting = {end}, [end]
        for start in waiting:
            waiting += (later := self._ignored.matches(self._text, start).keys() - starts)
            starts |= later
        return sorted(starts)

    def _next_tokens(self, starts: Sequence[int]) -> Iterator[tuple[Lexeme, Span]]:
        """A terminal that reaches one end from several starts is one token, so that ignored text adds no parse."""
        seen: set[tuple[str, int]] = set()
        for start in starts:
            for end, terminals in self._terminals.matches(self._text, start).items():
                if fresh := tuple(own for own in terminals if (own, end) not in seen):
                    seen.update((own, end) for own in fresh)
                    yield self._lexeme(start, end, fresh), (start, end)

    def dynamic(self, max_memory: int | None) -> Tokens | TokenLattice:
        """A node is the end of a token. Those from which the text can end have their arcs to a last node too."""
        length = len(self._text)
        arcs: list[tuple[int, int, Lexeme, Span]] = []
        waiting, starts, size = [0], {0: self._starts_after(0)}, 0
        if starts[0][-1] == length and self._may_be_empty:
            return Tokens([], self._text)
        while waiting:
            limits.check_time()
            node = heapq.heappop(waiting)
            found = list(self._next_tokens(starts[node]))
            for token, span in found:
                if (end := span[1]) not in starts:
                    starts[end] = self._starts_after(end)
                    heapq.heappush(waiting, end)
                arcs.append((node, end, token, span))
                size += len(token)
            if not found and (stuck := starts[node][-1]) < length:
                arcs.append((node, length + 1, self._lexeme(stuck, stuck + 1, ()), (stuck, stuck + 1)))
            if not len(starts) % 1024:
                check_lattice_size(len(starts), len(arcs), size, max_memory)
        going_on = {node for node, *_ in arcs}
        ending = [
            (node, length + 1, token, span)
            for node, end, token, span in arcs
            if starts.get(end, [0])[-1] == length
        ]
        kept = [*(arc for arc in arcs if arc[1] in going_on or arc[1] > length), *ending]
        numbers = {node: number for number, node in enumerate(sorted({*going_on, length + 1}))}
        spans: dict[Leaf, Span] = {
            (numbers[node], numbers[end], token): span for node, end, token, span in kept
        }
        if len(spans) == len(going_on) and all(end == start + 1 for start, end, _ in spans):
            row = sorted(spans)
            return Tokens([leaf[2] for leaf in row], self._text, [spans[leaf] for leaf in row])
        return TokenLattice(spans, self._text)
