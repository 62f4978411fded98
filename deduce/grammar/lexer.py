"""Cutting a text into the tokens of a grammar that has `%ignore`.

At one place, each terminal has one match. The longest wins, as in lex, and if several terminals match that much, the
token can be any of them. Under `%lexer dynamic` all matches stay, as a lattice, and the parser chooses.
"""

import heapq
from collections.abc import Iterable, Mapping, Sequence

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.patterns import can_begin, match_end
from deduce.grammar.rule import Pattern
from deduce.text.lattice import check_lattice_size
from deduce.text.source import Leaf, TokenLattice, Tokens
from deduce.text.tokenizer import Lexeme
from deduce.text.tokens import Span


class _Terminals(dict[str, tuple[Sequence[str], Sequence[Pattern]]]):
    """Some words and patterns, by the letters that they can begin with."""

    def __init__(self, terminals: Iterable[str]) -> None:
        super().__init__({"": ((), ())})
        self._all = list(terminals)

    def __missing__(self, letter: str) -> tuple[Sequence[str], Sequence[Pattern]]:
        words = [own for own in self._all if not isinstance(own, Pattern) and own[:1] == letter]
        self[letter] = (
            words,
            [own for own in self._all if isinstance(own, Pattern) and can_begin(own, letter)],
        )
        return self[letter]

    def matches(self, text: str, start: int) -> dict[int, tuple[str, ...]]:
        """The terminals that match at some place, by where their matches end."""
        found: dict[int, tuple[str, ...]] = {}
        words, patterns = self[text[start : start + 1]]
        for word in words:
            if text.startswith(word, start):
                found[start + len(word)] = (word,)
        for pattern in patterns:
            if (end := match_end(pattern, text, start)) > start:
                found[end] = found.get(end, ()) + (pattern,)
        return found


def _terminals(grammar: Grammar) -> tuple[_Terminals, _Terminals]:
    return _Terminals(grammar.terminals()), _Terminals(grammar.settings.get("ignore", ()))


@limits.no_collection()
def tokens_of(grammar: Grammar, text: str, max_memory: int | None = None) -> Tokens | TokenLattice:
    """A text's tokens. Where nothing matches, a last token has one letter, and no terminal."""
    lexer = _Lexer(grammar, text)
    return lexer.dynamic(max_memory) if grammar.settings["lexer"] == "dynamic" else lexer.longest()


def matches_at(grammar: Grammar, text: str, start: int) -> list[str]:
    """The terminals that match at some place in a text, whether or not they are the longest."""
    return [own for group in grammar.derived(_terminals)[0].matches(text, start).values() for own in group]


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

    def _after(self, end: int) -> tuple[list[tuple[Lexeme, Span]], int]:
        """The tokens that can follow one that ends somewhere, and how far text can be ignored from there.

        A terminal that reaches one end from several starts is one token, so that ignored text adds no parse.
        """
        tokens: list[tuple[Lexeme, Span]] = []
        starts, seen = [end], {end}
        for start in starts:
            for stop, terminals in self._terminals.matches(self._text, start).items():
                for earlier, span in tokens:
                    if span[1] == stop:
                        terminals = tuple(own for own in terminals if own not in earlier.terminals)
                if terminals:
                    tokens.append((self._lexeme(start, stop, terminals), (start, stop)))
            for later in self._ignored.matches(self._text, start):
                if later not in seen:
                    seen.add(later)
                    starts.append(later)
        return tokens, max(starts)

    def dynamic(self, max_memory: int | None) -> Tokens | TokenLattice:
        """A node is the end of a token. One from which the rest can be ignored is also the last node."""
        length, size = len(self._text), 0
        arcs: dict[int, list[tuple[Lexeme, Span]]] = {}
        waiting, final = [0], set[int]()
        while waiting:
            if (node := heapq.heappop(waiting)) in arcs:
                continue
            arcs[node], furthest = self._after(node)
            for token, (_, end) in arcs[node]:
                heapq.heappush(waiting, end)
                size += len(token)
            if furthest == length:
                final.add(node)
            elif not arcs[node]:
                arcs[node] = [(self._lexeme(furthest, furthest + 1, ()), (furthest, length + 1))]
            if not len(arcs) % 1024:
                limits.check_time()
                check_lattice_size(len(arcs), len(arcs), size, max_memory)
        if 0 in final and self._may_be_empty:
            return Tokens([], self._text)
        return self._joined({node: own for node, own in arcs.items() if own}, final)

    def _joined(
        self, arcs: Mapping[int, Sequence[tuple[Lexeme, Span]]], final: set[int]
    ) -> Tokens | TokenLattice:
        """The tokens as a row, if there is one path, or else as a lattice. A failure leads to the last node too."""
        if len(final) <= 1 and final.isdisjoint(arcs) and all(len(own) == 1 for own in arcs.values()):
            row = [own[0] for own in arcs.values()]
            return Tokens(
                [token for token, _ in row], self._text, [(at, at + len(token)) for token, (at, _) in row]
            )
        numbers = {node: number for number, node in enumerate(arcs)}
        spans: dict[Leaf, Span] = {}
        for node, own in arcs.items():
            for token, (start, end) in own:
                targets = [numbers[end]] if end in numbers else []
                for target in [*targets, len(numbers)] if end in final or not targets else targets:
                    spans[numbers[node], target, token] = start, start + len(token)
        return TokenLattice(spans, self._text)
