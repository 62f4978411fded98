"""From the tokens of each line to alternatives. The notations with one rule a line share this."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from deduce import limits
from deduce.errors import DeduceError, Place, warn
from deduce.grammar.notations.assembly import assembled, warn_of_some, with_ranges
from deduce.grammar.notations.directives import Directives
from deduce.grammar.notations.expressions import (
    OPERATORS,
    Alternative,
    Choice,
    Expression,
    Repeat,
    Row,
    rows_of,
)
from deduce.grammar.notations.sheet import Statement
from deduce.grammar.notations.tokens import EMPTY_BY_CUSTOM, NUMBER, Token, unescaped, weight_of
from deduce.grammar.notations.written import LIKELY_STARTS, Written
from deduce.grammar.rule import Pattern, Rule, Word

_GREEK = re.compile(r"(?i)[α-ω]|alpha|beta|gamma|delta|sigma|omega")
_NAMES_OF_NOTHING = ("null", "nil", "empty")
_PUNCTUATION_TAG = re.compile(r"\W+|-[LR][RCS]B-")


class Draft:
    __slots__ = ("lhs", "place", "tokens", "weight")

    def __init__(self, lhs: str, place: Place, weight: Token | None = None) -> None:
        self.lhs, self.place, self.weight = lhs, place, weight
        self.tokens: list[Token] = []


def drafts_of(statements: Iterable[Statement], scan: Callable[[Place, int], Iterable[Token]]) -> list[Draft]:
    drafts: list[Draft] = []
    for lhs, place, offset, continues in statements:
        if not continues:
            drafts.append(Draft(unescaped(lhs), place))
            depth = 0
        # `A ->` on its own, or `A -> B |`, followed by a line that opens with `|`, is only layout.
        current = drafts[-1]
        layout = continues and not current.tokens and not current.weight
        for token in scan(place, offset):
            kind = token.kind
            if kind == "|" and depth <= 0:
                if not layout:
                    drafts.append(current := Draft(current.lhs, place))
            elif current.weight:
                raise token.error("expected | or the end of the line after a weight")
            elif kind == "weight":
                if depth > 0:
                    raise token.error("a weight stands at the end of a rule, and not inside brackets")
                current.weight = token
            else:
                current.tokens.append(token)
                if kind in "()":
                    depth += 1 if kind == "(" else -1
            layout = False
    return drafts


def written_from(
    drafts: Sequence[Draft], directives: Directives, bare_is_word: bool, notation: str
) -> Written:
    _take_trailing_weights(drafts)
    if not directives.quoted:
        _find_empties(drafts)
    if bare_is_word:
        _find_tags_that_are_words(drafts)
    if notation in ("textbook", "literal"):
        _find_closing_quotes(drafts)
    _report_doubts(drafts, bare_is_word, directives.by_letters)
    alternatives = [
        Alternative(d.lhs, _expression(d, bare_is_word), weight_of(d.weight) if d.weight else None, d.place)
        for d in drafts
    ]
    if notation in ("bnf", "literal", "letters", "textbook"):
        alternatives = with_ranges(alternatives)
    start = directives.start
    if start and not any(draft.lhs == start.text for draft in drafts):
        raise start.error(f"the start symbol {start.text} has no rule")
    written = assembled(alternatives, start.text if start else drafts[0].lhs, notation)
    if any(draft.weight for draft in drafts):
        lacking = (alternative for alternative in alternatives if alternative.weight is None)
        warn_of_some([f"{each.place}: {_described(each)} has no weight, so it weighs 1" for each in lacking])
    if not start:
        _doubt_start(drafts)
    return directives.applied(written)


def _described(alternative: Alternative) -> str:
    rows = rows_of(alternative.body)
    return str(Rule(alternative.lhs, next(iter(rows)))) if rows else f"a rule of {alternative.lhs}"


def _take_trailing_weights(drafts: Sequence[Draft]) -> None:
    """In textbook notation a last number is the weight, when every rule has one."""
    if any(draft.weight for draft in drafts):
        return
    numbered = [
        a for a in drafts if a.tokens and a.tokens[-1].kind == "bare" and NUMBER.fullmatch(a.tokens[-1].text)
    ]
    whole = all(draft.tokens[-1].text.isdigit() for draft in numbered)
    if len(numbered) < len(drafts):
        if not whole and 2 * len(numbered) >= len(drafts):
            have = set(numbered)
            lacking = next(a for a in drafts if a not in have)
            warn(
                f"{lacking.place}: this rule has no weight, so the numbers that end the others are not weights"
            )
        return
    if whole and any(len(draft.tokens) == 1 for draft in drafts):
        return  # Digit -> 0 | 1 lists words, not empty rules
    if whole and any(
        token.text.isdigit() for draft in drafts for token in draft.tokens[:-1] if len(draft.tokens) > 2
    ):
        return  # S -> 0 S 1 | 0 1
    if whole:
        warn(
            f"{drafts[0].place}: the number that ends each rule is read as its weight; quote it if it is a word"
        )
    for draft in drafts:
        draft.weight = draft.tokens.pop()


def _find_empties(drafts: Sequence[Draft]) -> None:
    """`λ` or `epsilon` alone is the empty string, except in a list of Greek letters."""
    alone = [draft for draft in drafts if len(draft.tokens) == 1 and draft.tokens[0].kind == "bare"]
    spelled = [d for d in alone if {d.tokens[0].text, d.tokens[0].text.lower()} & EMPTY_BY_CUSTOM]
    if not spelled:
        return
    greek = {d.lhs for d in set(alone) - set(spelled) if _GREEK.fullmatch(d.tokens[0].text)}
    spelled = [draft for draft in spelled if draft.lhs not in greek]
    for token in [token for draft in spelled if (token := draft.tokens.pop()).text.isascii()][:1]:
        warn(
            f"{token.place}: {token.text} is read as the empty string; if it is a word, put the words in quotes"
        )


def _find_tags_that_are_words(drafts: Sequence[Draft]) -> None:
    """In `, -> ,` the second comma is a word. No one means that as a cycle."""
    rules = Counter(draft.lhs for draft in drafts)
    for draft in drafts:
        if len(draft.tokens) == 1 and (token := draft.tokens[0]).kind == "name":
            are_marks = _PUNCTUATION_TAG.fullmatch(draft.lhs) and _PUNCTUATION_TAG.fullmatch(token.text)
            if are_marks or (token.text == draft.lhs and rules[draft.lhs] == 1 < len(drafts)):
                draft.tokens[0] = token._replace(kind="word")


def _find_closing_quotes(drafts: Sequence[Draft]) -> None:
    """Where no word has quotes, `''` is the Penn tag if it stands beside other symbols, or its partner is there."""
    has_partner = any(token.text == "``" for draft in drafts for token in draft.tokens)
    for draft in drafts:
        for number, token in enumerate(draft.tokens if has_partner or len(draft.tokens) > 1 else ()):
            if token.kind == "empty" and token.place.text.startswith("''", token.offset):
                draft.tokens[number] = token._replace(kind="bare", text="''")


def _report_doubts(drafts: Sequence[Draft], bare_is_word: bool, by_letters: bool) -> None:
    doubts: dict[str, str] = {}
    for draft in drafts:
        for kind, text, place, _ in draft.tokens:
            if kind == "bare" and not bare_is_word:
                advice = f"if it is a word, it needs quotes: '{text}'"
                if text.lower() in _NAMES_OF_NOTHING:
                    advice = f"an empty rule, such as nearley's null, is written ε, and {advice}"
                doubts.setdefault(text, f"{place}: {text} has no rule; {advice}")
            elif kind == "word" and " " in text and text.strip() and not by_letters:
                advice = "quote each word, or use --characters"
                doubts.setdefault(text, f"{place}: '{text}' holds a space, so no token matches it; {advice}")
    warn_of_some(list(doubts.values()))


def _doubt_start(drafts: Sequence[Draft]) -> None:
    first, roots = drafts[0].lhs, set(LIKELY_STARTS)
    for draft in drafts if first not in roots else ():
        if draft.lhs in roots and not any(token.text == draft.lhs for d in drafts for token in d.tokens):
            advice = f"write %start {draft.lhs}, or use --start {draft.lhs}"
            warn(
                f"{draft.place}: {draft.lhs} is the likely start symbol, but the first rule makes it {first}; {advice}"
            )
            return
        roots.discard(draft.lhs)


def _expression(draft: Draft, bare_is_word: bool) -> Expression:
    """Round brackets are optional, unless they hold a choice or have an operator after them."""
    tokens = draft.tokens
    if len(names := [token.text for token in tokens if token.kind == "name"]) == len(tokens):
        return Row(tuple(names))
    row: list[Expression] = []
    options: list[Expression] = []
    outer: list[tuple[Token, list[Expression], list[Expression]]] = []
    for number, token in enumerate(tokens):
        kind, text = token[:2]
        if kind == "name" or (kind == "bare" and not bare_is_word):
            row.append(text)
        elif kind in ("word", "bare"):
            row.append(Word(text))
        elif kind == "pattern":
            row.append(pattern_of(token))
        elif kind == "repeat":
            if not row or tokens[number - 1].kind == "empty":
                raise token.error(f"{text} has nothing before it to repeat; as a word it needs quotes")
            if [other.kind for other in tokens[number + 1 : number + 3]] == ["repeat"] * 2:
                raise token.error("these are too many operators in a row")
            row[-1] = Repeat(row[-1], *bounds_of(token))
        elif kind == "(":
            outer.append((token, options, row))
            options, row = [], []
            limits.PATTERN_NESTING.check(len(outer), f"{token.place}: this rule")
        elif kind == "|":
            options, row = [*options, Row(tuple(row))], []
        elif kind == ")":
            if not outer:
                raise token.error("this bracket closes nothing")
            group: Expression = Choice((*options, Row(tuple(row)))) if options else Row(tuple(row))
            if not options and [other.kind for other in tokens[number + 1 : number + 2]] != ["repeat"]:
                group = _optional(group, draft)
            _, options, row = outer.pop()
            row.append(group)
    if outer:
        raise outer[-1][0].error(
            "this bracket is not closed; if brackets are words here, use --notation literal"
        )
    return Row(tuple(row))


def _optional(group: Expression, draft: Draft) -> Repeat:
    if draft.weight:
        raise draft.weight.error(
            "a rule with an optional symbol cannot have a weight, since its share is unclear; write the rule"
            " with and without the symbol, each with its weight, or write X? to give both the whole weight"
        )
    return Repeat(group, 0, 1)


def bounds_of(token: Token) -> tuple[int, int | None]:
    """Of `?`, `*`, `+`, `{2}`, `{2,}` and `{2,5}`."""
    if token.text in OPERATORS:
        return OPERATORS[token.text]
    least, comma, most = token.text.strip("{}").partition(",")
    return counted(token, least, most if comma else least)


def counted(token: Token, least: str, most: str) -> tuple[int, int | None]:
    low, high = int(least[:12] or 0), int(most[:12]) if most else None
    if high is not None and high < low:
        raise token.error(f"at least {low} times is more than at most {high}")
    limits.EXPANSION.check(high or low, f"{token.place}: this repetition")
    return low, high


def pattern_of(token: Token) -> Word:
    from deduce.grammar.patterns import compiled

    pattern = Pattern(f"/(?i){token.text[1:-1]}" if token.text.endswith("i") else token.text)
    try:
        compiled(pattern)
    except DeduceError as error:
        raise token.error(str(error)) from None
    return Word(pattern)
