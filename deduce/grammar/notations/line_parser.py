"""Parsing the notations with one rule a line: from each line's tokens to a grammar's rules."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from attrs import Factory, define

from deduce import limits
from deduce.errors import Place, warn
from deduce.grammar.notations.assembly import GrammarSpec, assembled, warn_of_some, with_ranges
from deduce.grammar.notations.directives import Directives
from deduce.grammar.notations.expressions import (
    Alternative,
    Concat,
    Expression,
    Repeat,
    choice_of,
    expansions_of,
)
from deduce.grammar.notations.layout import Statement
from deduce.grammar.notations.tokens import (
    EMPTY_BY_CUSTOM,
    NUMBER,
    Token,
    bounds_of,
    pattern_of,
    unescaped,
    weight_of,
)
from deduce.grammar.rule import LIKELY_STARTS, Rule, Word

_GREEK = re.compile(r"(?i)[α-ω]|alpha|beta|gamma|delta|sigma|omega")
_NAMES_OF_NOTHING = ("null", "nil", "empty")
_PUNCTUATION_TAG = re.compile(r"\W+|-[LR][RCS]B-")


@define(eq=False)
class RawRule:
    """One alternative, as its tokens."""

    lhs: str
    place: Place
    weight: Token | None = None
    tokens: list[Token] = Factory(list)
    precedence: Token | None = None
    """The argument of its `%prec`."""


def raw_rules(
    statements: Iterable[Statement], scan: Callable[[Place, int], Iterable[Token]]
) -> list[RawRule]:
    rules: list[RawRule] = []
    for lhs, place, offset, continues in statements:
        if not continues:
            rules.append(RawRule(unescaped(lhs), place))
            depth = 0
        # `A ->` on its own, or `A -> B |`, followed by a line that opens with `|`, is only layout.
        current = rules[-1]
        is_layout = continues and not current.tokens and not current.weight
        tokens = iter(scan(place, offset))
        for token in tokens:
            kind = token.kind
            if kind == "unquoted" and token.text == "%prec":
                if depth > 0 or not (argument := next(tokens, None)):
                    raise token.error("write %prec and an operator or a name, at the end of a rule")
                current.precedence = argument
            elif kind == "|" and depth <= 0:
                if not is_layout:
                    rules.append(current := RawRule(current.lhs, place))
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
            is_layout = False
    return rules


def spec_from(
    rules: Sequence[RawRule], directives: Directives, unquoted_is_word: bool, notation: str
) -> GrammarSpec:
    _take_trailing_weights(rules)
    if not directives.quoted:
        _find_empties(rules)
    if unquoted_is_word:
        _find_tags_that_are_words(rules)
    if notation in ("textbook", "literal"):
        _find_closing_quotes(rules)
    _warn_of_unmatchable_symbols(rules, unquoted_is_word, directives.by_letters)
    alternatives = [_alternative(rule, unquoted_is_word) for rule in rules]
    directives.overrides = [(own, r.precedence) for own, r in zip(alternatives, rules) if r.precedence]
    if notation in ("bnf", "literal", "letters", "textbook"):
        alternatives = with_ranges(alternatives)
    start = directives.start
    if start and not any(rule.lhs == start.text for rule in rules):
        raise start.error(f"the start symbol {start.text} has no rule")
    spec = assembled(alternatives, start.text if start else rules[0].lhs, notation)
    if any(rule.weight for rule in rules):
        lacking = (alternative for alternative in alternatives if alternative.weight is None)
        warn_of_some([f"{each.place}: {_described(each)} has no weight, so it weighs 1" for each in lacking])
    if not start:
        _warn_of_likelier_start(rules)
    return directives.applied(spec)


def _described(alternative: Alternative) -> str:
    found = expansions_of(alternative.body)
    return str(Rule(alternative.lhs, next(iter(found)))) if found else f"a rule of {alternative.lhs}"


def _is_number(token: Token) -> bool:
    return token.kind == "unquoted" and bool(NUMBER.fullmatch(token.text))


def _take_trailing_weights(rules: Sequence[RawRule]) -> None:
    """Take the number that ends each rule for its weight, as textbooks do, if every rule has one."""
    if any(rule.weight for rule in rules):
        return
    numbered = [rule for rule in rules if rule.tokens and _is_number(rule.tokens[-1])]
    whole = all(rule.tokens[-1].text.isdigit() for rule in numbered)
    if len(numbered) < len(rules):
        if not whole and 2 * len(numbered) >= len(rules):
            have = set(numbered)
            lacking = next(rule for rule in rules if rule not in have)
            warn(
                f"{lacking.place}: this rule has no weight, so the numbers that end the others are not weights"
            )
        return
    if whole and any(len(rule.tokens) == 1 for rule in rules):
        return  # Digit -> 0 | 1 lists words, not empty rules
    if whole and any(t.text.isdigit() for r in rules for t in r.tokens[:-1] if len(r.tokens) > 2):
        return  # S -> 0 S 1 | 0 1
    if whole:
        warn(
            f"{rules[0].place}: the number that ends each rule is read as its weight; quote it if it is a word"
        )
    for rule in rules:
        rule.weight = rule.tokens.pop()


def _find_empties(rules: Sequence[RawRule]) -> None:
    """Take `λ` or `epsilon` alone for the empty string, except in a list of Greek letters."""
    alone = [rule for rule in rules if len(rule.tokens) == 1 and rule.tokens[0].kind == "unquoted"]
    spelled = [r for r in alone if {r.tokens[0].text, r.tokens[0].text.lower()} & EMPTY_BY_CUSTOM]
    if not spelled:
        return
    greek = {r.lhs for r in set(alone) - set(spelled) if _GREEK.fullmatch(r.tokens[0].text)}
    spelled = [rule for rule in spelled if rule.lhs not in greek]
    dropped = [rule.tokens.pop() for rule in spelled]
    if token := next((token for token in dropped if token.text.isascii()), None):
        warn(
            f"{token.place}: {token.text} is read as the empty string; if it is a word, put the words in quotes"
        )


def _find_tags_that_are_words(rules: Sequence[RawRule]) -> None:
    """Take the second comma of `, -> ,` for a word. No one means that as a cycle."""
    counts = Counter(rule.lhs for rule in rules)
    for rule in rules:
        if len(rule.tokens) == 1 and (token := rule.tokens[0]).kind == "name":
            are_marks = _PUNCTUATION_TAG.fullmatch(rule.lhs) and _PUNCTUATION_TAG.fullmatch(token.text)
            if are_marks or (token.text == rule.lhs and counts[rule.lhs] == 1 < len(rules)):
                rule.tokens[0] = token._replace(kind="word")


def _find_closing_quotes(rules: Sequence[RawRule]) -> None:
    """Take `''` for the Penn tag if it stands beside other symbols, or its partner is there. No word has quotes."""
    has_partner = any(token.text == "``" for rule in rules for token in rule.tokens)
    for rule in rules:
        for number, token in enumerate(rule.tokens if has_partner or len(rule.tokens) > 1 else ()):
            if token.kind == "empty" and token.place.text.startswith("''", token.offset):
                rule.tokens[number] = token._replace(kind="unquoted", text="''")


def _warn_of_unmatchable_symbols(rules: Sequence[RawRule], unquoted_is_word: bool, by_letters: bool) -> None:
    notes: dict[str, str] = {}
    for rule in rules:
        for kind, text, place, _ in rule.tokens:
            if kind == "unquoted" and not unquoted_is_word:
                advice = f"if it is a word, it needs quotes: '{text}'"
                if text.lower() in _NAMES_OF_NOTHING:
                    advice = f"an empty rule, such as nearley's null, is written ε, and {advice}"
                notes.setdefault(text, f"{place}: {text} has no rule; {advice}")
            elif kind == "word" and " " in text and text.strip() and not by_letters:
                advice = "quote each word, or use --characters"
                notes.setdefault(text, f"{place}: '{text}' holds a space, so no token matches it; {advice}")
    warn_of_some(list(notes.values()))


def _warn_of_likelier_start(rules: Sequence[RawRule]) -> None:
    first, roots = rules[0].lhs, set(LIKELY_STARTS)
    if first in roots:
        return
    for rule in rules:
        if rule.lhs in roots and not any(token.text == rule.lhs for r in rules for token in r.tokens):
            advice = f"write %start {rule.lhs}, or use --start {rule.lhs}"
            warn(
                f"{rule.place}: {rule.lhs} is the likely start symbol, but the first rule makes it {first}; {advice}"
            )
            return
        roots.discard(rule.lhs)


def _alternative(rule: RawRule, unquoted_is_word: bool) -> Alternative:
    body = _expression(rule, unquoted_is_word)
    return Alternative(rule.lhs, body, rule.weight and weight_of(rule.weight), rule.place)


def _expression(rule: RawRule, unquoted_is_word: bool) -> Expression:
    """A rule's right side. Round brackets are optional, unless they hold a choice or have an operator after them."""
    tokens = rule.tokens
    if len(names := [token.text for token in tokens if token.kind == "name"]) == len(tokens):
        return Concat(tuple(names))
    parts: list[Expression] = []
    options: list[Expression] = []
    outer: list[tuple[Token, list[Expression], list[Expression]]] = []
    for number, token in enumerate(tokens):
        kind, text = token.kind, token.text
        if kind == "name" or (kind == "unquoted" and not unquoted_is_word):
            parts.append(text)
        elif kind in ("word", "unquoted"):
            parts.append(Word(text))
        elif kind == "pattern":
            parts.append(Word(pattern_of(token)))
        elif kind == "repeat":
            if not parts or tokens[number - 1].kind == "empty":
                raise token.error(f"{text} has nothing before it to repeat; as a word it needs quotes")
            if [other.kind for other in tokens[number + 1 : number + 3]] == ["repeat"] * 2:
                raise token.error("these are too many operators in a row")
            parts[-1] = Repeat(parts[-1], *bounds_of(token))
        elif kind == "(":
            outer.append((token, options, parts))
            options, parts = [], []
            limits.PATTERN_NESTING.check(len(outer), f"{token.place}: this rule")
        elif kind == "|":
            options, parts = [*options, Concat(tuple(parts))], []
        elif kind == ")":
            if not outer:
                raise token.error("this bracket closes nothing")
            group = choice_of([*options, Concat(tuple(parts))])
            if not options and [other.kind for other in tokens[number + 1 : number + 2]] != ["repeat"]:
                group = _optional(group, rule)
            _, options, parts = outer.pop()
            parts.append(group)
    if outer:
        raise outer[-1][0].error(
            "this bracket is not closed; if brackets are words here, use --notation literal"
        )
    return Concat(tuple(parts))


def _optional(group: Expression, rule: RawRule) -> Repeat:
    if rule.weight:
        raise rule.weight.error(
            "a rule with an optional symbol cannot have a weight, since its share is unclear; write the rule"
            " with and without the symbol, each with its weight, or write X? to give both the whole weight"
        )
    return Repeat(group, 0, 1)
