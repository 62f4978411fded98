"""One reader for the notations that people write grammars in; docs/grammars.md lists them."""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from deduce import limits
from deduce.errors import DeduceError, Place, warn
from deduce.files import reading
from deduce.grammar.notations.scanner import ARROW, EMPTY, FEATURES, NUMBER, Token, scan, unescaped, weight_of
from deduce.grammar.rule import Rule, Symbol, Word

# An arrow that stands alone is preferred, since names such as NP<-LRB-> hold one.
_SPACED_HEAD = re.compile(rf"\s*(\S+)\s+(?:{ARROW})")
_ARROW = re.compile(ARROW)
_DIRECTIVE = re.compile(rf"\s*%\s*(\w+)(?!\S*\s*(?:{ARROW}))\s*(\S*)\s*(#.*)?$")
_WEIGHT_FIRST = re.compile(r"\s*(\S+)\s+(\S+)")
_FEATURES = re.compile(r"(?<=[^\\])\[.*\]")
_QUOTED = re.compile(r"""'[^']+'|"[^"]+\"""")
_MOST_WARNINGS = 5


class _Statement(NamedTuple):
    """A line of alternatives for `lhs`, which begin at `offset`."""

    lhs: str
    place: Place
    offset: int
    continues: bool = False
    weight: Token | None = None


class _Alternative:
    __slots__ = ("lhs", "place", "tokens", "weight")

    def __init__(self, lhs: str, place: Place, weight: Token | None = None) -> None:
        self.lhs, self.place, self.weight = lhs, place, weight
        self.tokens: list[Token] = []


def read_rules(lines: Iterable[reading.Line], source: str) -> tuple[list[Rule], str]:
    """The rules, each once, and the start symbol."""
    guessed: set[int] = set()
    try:
        return _read(lines, source, guessed)
    except DeduceError:
        if guessed:
            warn(
                f"{source}:{min(guessed)}: not UTF-8, so read as Windows-1252; if that is wrong, use --encoding"
            )
        raise


def _read(lines: Iterable[reading.Line], source: str, guessed: set[int]) -> tuple[list[Rule], str]:
    directives: dict[str, Token] = {}
    statements = list(_statements(_content(lines, directives, guessed)))
    if not statements:
        raise Place(source, 1).error("there are no rules; a rule looks like S -> NP VP", 0)
    defined = {statement.lhs for statement in statements}
    alternatives = _alternatives(statements, defined)
    if guessed:
        _report_guess(alternatives, guessed)

    quoted = "quoted" in directives or any(t.kind == "word" for a in alternatives for t in a.tokens)
    _take_trailing_weights(alternatives)
    bare_is_word = not quoted or statements[0].weight is not None
    if not bare_is_word:
        _report_undefined(alternatives)
    rules = _rules(alternatives, bare_is_word)

    start = directives.get("start")
    if start and start.text not in defined:
        raise start.error(f"the start symbol {start.text} has no rule")
    return rules, unescaped(start.text if start else statements[0].lhs)


def _content(
    lines: Iterable[reading.Line], directives: dict[str, Token], guessed: set[int]
) -> Iterator[Place]:
    """The lines that hold rules. Directives, and the lines whose encoding was guessed, are noted."""
    for place, was_guessed in lines:
        if not place.text.isascii():
            place = place._replace(text=unicodedata.normalize("NFC", place.text))
        first = place.text.lstrip()[:1]
        if was_guessed:
            guessed.add(place.line)
        if first == "%" and (match := _DIRECTIVE.match(place.text)):
            name, value = match.group(1, 2)
            if (name, bool(value)) not in (("start", True), ("quoted", False)):
                raise place.error("unknown directive; write %start SYMBOL", match.start(1))
            directives[name] = Token("name", value, place, match.start(2))
        elif first not in ("", "#"):
            yield place


def _statements(places: Iterable[Place]) -> Iterator[_Statement]:
    previous: _Statement | None = None
    continued = False
    for place in places:
        text = place.text.rstrip()
        continues, continued = (
            continued,
            text.endswith("\\") and not text.endswith("\\\\") and "#" not in text.replace("'#'", ""),
        )
        if continued:
            place = place._replace(text=text[:-1])
        if previous and (continues or text.lstrip().startswith("|")):
            previous = _Statement(previous.lhs, place, 0, continues=True)
        elif previous and previous.weight or (not previous and _is_weight_first(text)):
            previous = _weight_first(place)
        else:
            previous = _arrow_statement(place)
        yield previous


def _is_weight_first(text: str) -> bool:
    fields = text.split()
    return len(fields) > 1 and bool(NUMBER.fullmatch(fields[0])) and not any(map(_ARROW.match, fields[1:3]))


def _weight_first(place: Place) -> _Statement:
    match = _WEIGHT_FIRST.match(place.text)
    if not match:
        raise place.error("expected a weight, a symbol and what it rewrites to", 0)
    return _Statement(
        match.group(2), place, match.end(), weight=Token("weight", match.group(1), place, match.start(1))
    )


def _arrow_statement(place: Place) -> _Statement:
    text = place.text
    if match := _SPACED_HEAD.match(text):
        lhs = match.group(1)
    elif match := _ARROW.search(text):
        lhs = text[: match.start()].strip()
    else:
        first = re.match(r"\s*\S*\s*", text)
        raise place.error("this rule has no arrow; a rule looks like S -> NP VP", first.end() if first else 0)
    offset = text.find(lhs)
    if feature := _FEATURES.search(lhs):
        raise place.error(FEATURES, offset + feature.start())
    if len(lhs.split()) != 1:
        raise place.error("a rule needs exactly one symbol before its arrow", offset)
    if _QUOTED.fullmatch(lhs):
        raise place.error("a quoted word cannot stand before the arrow", offset)
    return _Statement(lhs, place, match.end())


def _alternatives(statements: list[_Statement], defined: Container[str]) -> list[_Alternative]:
    alternatives: list[_Alternative] = []
    for statement in statements:
        lhs, place = unescaped(statement.lhs), statement.place
        if not statement.continues:
            alternatives.append(_Alternative(lhs, place, statement.weight))
        if statement.weight:
            alternatives[-1].tokens.extend(_literal_tokens(statement, defined))
            continue
        # `A ->` on its own, or `A -> B |`, followed by a line that opens with `|`, is only layout.
        layout = statement.continues and not alternatives[-1].tokens and not alternatives[-1].weight
        for token in scan(place, statement.offset, defined):
            current = alternatives[-1]
            if token.kind == "|":
                if not layout:
                    alternatives.append(_Alternative(lhs, place))
            elif current.weight:
                raise token.error("expected | or the end of the line after a weight")
            elif token.kind == "weight":
                current.weight = token
            else:
                current.tokens.append(token)
            layout = False
    return alternatives


def _literal_tokens(statement: _Statement, defined: Container[str]) -> Iterator[Token]:
    """The weight-first notation has no punctuation: white space alone separates symbols."""
    place = statement.place
    for match in re.compile(r"\S+").finditer(place.text, statement.offset):
        text = match.group()
        if text in defined:
            yield Token("name", unescaped(text), place, match.start())
        elif text.startswith("#"):
            return
        elif len(text) > 2 and text[0] == text[-1] and text[0] in "'\"":
            yield Token("word", text[1:-1], place, match.start())
        else:
            yield Token("empty" if text in EMPTY - {"''"} else "bare", text, place, match.start())


def _take_trailing_weights(alternatives: list[_Alternative]) -> None:
    """In textbook notation a last number is the weight, when every rule has one."""
    if any(alternative.weight for alternative in alternatives):
        return
    numbered = [
        a
        for a in alternatives
        if a.tokens and a.tokens[-1].kind == "bare" and NUMBER.fullmatch(a.tokens[-1].text)
    ]
    whole = all(alternative.tokens[-1].text.isdigit() for alternative in numbered)
    if len(numbered) < len(alternatives):
        if not whole and 2 * len(numbered) >= len(alternatives):
            lacking = next(a for a in alternatives if not any(a is other for other in numbered))
            warn(
                f"{lacking.place}: this rule has no weight, so the numbers that end the others are not weights"
            )
        return
    if whole and any(len(alternative.tokens) == 1 for alternative in alternatives):
        return  # Digit -> 0 | 1 lists words, not empty rules
    if whole:
        warn(
            f"{alternatives[0].place}: the number that ends each rule is read as its weight; quote it if it is a word"
        )
    for alternative in alternatives:
        alternative.weight = alternative.tokens.pop()


def _expansions(alternative: _Alternative, bare_is_word: bool, budget: list[int]) -> list[tuple[Symbol, ...]]:
    """The right sides that an alternative stands for, with and without each optional group."""
    tokens = alternative.tokens
    if len(names := [token.text for token in tokens if token.kind == "name"]) == len(tokens):
        return [tuple(names)]
    symbols: list[Symbol | Token] = [
        text
        if kind == "name" or (kind == "bare" and not bare_is_word)
        else Word(text)
        if kind in ("word", "bare")
        else token
        for token in tokens
        for kind, text in [token[:2]]
        if kind != "empty"
    ]
    plain = tuple(symbol for symbol in symbols if not isinstance(symbol, Token))
    if len(plain) == len(symbols):
        return [plain]
    if alternative.weight:
        raise alternative.weight.error(
            "a rule with an optional symbol cannot have a weight, since its share is unclear;"
            " write the rule with and without the symbol, each with its weight"
        )
    groups: list[list[tuple[Symbol, ...]]] = [[()]]
    opened: list[Token] = []
    for symbol in symbols:
        if isinstance(symbol, Token) and symbol.kind == "(":
            opened.append(symbol)
            groups.append([()])
            continue
        if isinstance(symbol, Token):
            if not opened:
                raise symbol.error("this bracket closes nothing")
            opened.pop()
        endings = [*groups.pop(), ()] if isinstance(symbol, Token) else [(symbol,)]
        limits.OPTIONAL.check(
            budget[0] + len(groups[-1]) * len(endings), f"{alternative.place}: expanding this rule"
        )
        groups[-1] = [beginning + ending for beginning in groups[-1] for ending in endings]
    if opened:
        raise opened[-1].error(
            "this bracket is not closed within its alternative; give a choice a symbol of its own"
        )
    budget[0] += len(groups[0])
    return list(dict.fromkeys(groups[0]))


def _rules(alternatives: list[_Alternative], bare_is_word: bool) -> list[Rule]:
    written: dict[tuple[str, tuple[Symbol, ...]], tuple[float | None, Place]] = {}
    repeated, expanded = [], [0]
    for alternative in alternatives:
        weight = weight_of(alternative.weight) if alternative.weight else None
        for rhs in _expansions(alternative, bare_is_word, expanded):
            key = alternative.lhs, rhs
            if key not in written:
                written[key] = weight, alternative.place
                continue
            earlier, place = written[key]
            written[key] = (earlier if weight is None else weight + (earlier or 0.0)), place
            added = "" if weight is None and earlier is None else ", with the written weights added"
            repeated.append(
                f"{alternative.place}: {Rule(*key)} repeats line {place.line}; it is one rule{added}"
            )
    _warn_of_some(repeated)
    if any(weight is not None for weight, _ in written.values()):
        _warn_of_some(
            [
                f"{place}: {Rule(*key)} has no weight, so it weighs 1"
                for key, (w, place) in written.items()
                if w is None
            ]
        )
    rules = []
    for (lhs, rhs), (weight, place) in written.items():
        try:
            rules.append(Rule(lhs, rhs, 1.0 if weight is None else weight, line=place.line))
        except DeduceError as error:
            raise place.error(str(error)) from None
    return rules


def _report_undefined(alternatives: list[_Alternative]) -> None:
    undefined: dict[str, str] = {}
    spaced = []
    for alternative in alternatives:
        for kind, text, place, _ in alternative.tokens:
            if kind == "bare":
                undefined.setdefault(
                    text, f"{place}: {text} has no rule; if it is a word, it needs quotes: '{text}'"
                )
            elif kind == "word" and " " in text:
                spaced.append(f"{place}: '{text}' holds a space, so no token matches it; quote each word")
    _warn_of_some(list(undefined.values()))
    _warn_of_some(spaced)


def _report_guess(alternatives: list[_Alternative], guessed: set[int]) -> None:
    for alternative in alternatives:
        for place, text in [
            (alternative.place, alternative.lhs),
            *((t.place, t.text) for t in alternative.tokens),
        ]:
            if place.line in guessed and not text.isascii():
                reading.report_guess(place, text)
                return


def _warn_of_some(messages: list[str]) -> None:
    for number, message in enumerate(messages[:_MOST_WARNINGS], 1):
        more = len(messages) - number
        warn(message + (f" (and {more:,} more like it)" if more and number == _MOST_WARNINGS else ""))
