"""Lark's grammars. Lark itself reads them, with their imports and templates, and we take its rules and terminals."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import regex

from deduce import plugins
from deduce.errors import DeduceError, Place, warn
from deduce.grammar.notations.assembly import GrammarSpec, assembled
from deduce.grammar.notations.expressions import (
    Alternative,
    Concat,
    Expression,
    Repeat,
    choice_of,
    escaped,
    names_under,
    rules_by_name,
)
from deduce.grammar.notations.tokens import no_rules
from deduce.grammar.patterns import compiled
from deduce.grammar.rule import Pattern, Word

_HEAD = re.compile(r"\s*(?:%override\s+)?[?!]*(\w+)(\{.*?\})?(?:\.-?\d+)?\s*:")
_HELPER = re.compile(r"__.+_\d+")
"""The name of a rule that Lark has made for a repetition."""
_ATOM = re.compile(r"\[\^?\]?(?:\\.|[^]\\])*\]|\\.|#.*|\s|.")


def read(places: Sequence[Place]) -> GrammarSpec:
    heads = [(found, place) for place in places if (found := _HEAD.match(place.text))]
    lines = {found[1]: place for found, place in reversed(heads)}
    names = list(dict.fromkeys(found[1] for found, _ in heads if found[1].islower() and not found[2]))
    if not names:
        raise no_rules(places)
    text = "\n".join(place.text for place in places)
    parser = _parser(text, names, places)
    start = "start" if "start" in names else names[0]
    if start != "start":
        warn(f"{lines[start]}: no rule is called start, so the first is taken; --start names another")

    def place_of(name: str) -> Place:
        """Where a name is defined, or else first mentioned."""
        stem = re.sub(r"\{.*|.*__", "", name)
        return lines.get(stem) or next((place for place in places if stem in place.text), places[0])

    terminals = {own.name: _terminal(own.pattern, place_of(own.name)) for own in parser.terminals}
    code = re.sub(r""""(?:\\.|[^"\\\n])*"|/(?:\\.|[^/\\\n])+/|(?://|#).*""", " ", text)
    words = set(re.findall(r"\w+", code))
    anonymous = {
        name: terminal for name, terminal in terminals.items() if name not in words and "__" not in name[1:]
    }
    alternatives = _alternatives(parser.rules, anonymous, place_of)
    rules = rules_by_name(alternatives)
    used = names_under(choice_of(list(rules)), rules)
    alternatives += (
        Alternative(name, terminals[name], None, place_of(name)) for name in used if name in terminals
    )
    if declared := [name for name in used if name not in rules and name not in terminals]:
        warn(
            f"{place_of(declared[0])}: nothing matches {', '.join(declared)}, which Lark leaves to a postlexer"
        )
    ignored = tuple(terminals[name].text for name in parser.ignore_tokens)
    return assembled(alternatives, start, "lark")._replace(settings={"lexer": "dynamic", "ignore": ignored})


def _parser(text: str, starts: list[str], places: Sequence[Place]) -> Any:
    """Lark's parser. Every rule is a start, since Lark drops those that no start reaches."""
    lark, source = (
        plugins.require_extra("lark", f"{places[0].source}: a Lark grammar", "lark"),
        places[0].source,
    )
    try:
        return lark.Lark(text, start=starts, parser="earley", lexer="dynamic", regex=True, source_path=source)
    except (
        lark.LarkError,
        re.error,
        regex.error,
        AssertionError,
        OSError,
        RecursionError,
        ValueError,
    ) as error:
        cause = str(error).strip().split("\n")[0] or type(error).__name__
        found = re.search(r" ?at line (\d+),? column (\d+)(?: in \S+)?[:.]?", cause)
        if found and int(found[1]) <= len(places):
            cause = f"Lark cannot read this: {cause.replace(found[0], '')}"
            raise places[int(found[1]) - 1].error(cause, int(found[2]) - 1) from None
        raise DeduceError(f"{source}: Lark cannot read this: {cause}") from None


def _alternatives(
    rules: Sequence[Any], anonymous: Mapping[str, Word], place_of: Callable[[str], Place]
) -> list[Alternative]:
    """Lark's rules, with its helpers for repetition turned back into operators, so that they add no parse."""
    rows: dict[str, list[list[str]]] = defaultdict(list)
    for rule in rules:
        rows[str(rule.origin.name)].append([str(symbol.name) for symbol in rule.expansion])

    def expression(name: str) -> Expression:
        if not (name in rows and _HELPER.fullmatch(name)):
            return anonymous.get(name, name)
        once = choice_of([Concat(tuple(map(expression, row))) for row in rows[name] if row[:1] != [name]])
        return Repeat(once, 1, None) if any(row[:1] == [name] for row in rows[name]) else once

    written = ((name, row) for name, own in rows.items() if not _HELPER.fullmatch(name) for row in own)
    return [
        Alternative(name, Concat(tuple(map(expression, row))), None, place_of(name)) for name, row in written
    ]


def _terminal(pattern: Any, place: Place) -> Word:
    """A word, or a pattern that our own notation can hold. In Lark's, a dot matches no line break."""
    if pattern.type == "str" and not pattern.flags and pattern.value.isprintable():
        return Word(pattern.value)
    if pattern.type == "str":
        return Word(
            Pattern(
                f"/(?i:{escaped(pattern.value)})/" if "i" in pattern.flags else f"/{escaped(pattern.value)}/"
            )
        )
    text = pattern.to_regexp()
    if "(?x:" in text:  # white space and comments only lay it out
        text = "".join(atom for atom in _ATOM.findall(text) if not (atom.isspace() or atom[0] == "#"))
    text = re.sub(r"(?s)\\?([\s/])|\\.", lambda found: escaped(found[1]) if found[1] else found[0], text)
    own = Pattern(
        f"/(?-s:{text})/" if "." in re.sub(r"\\.|\[\^?\]?(?:\\.|[^]\\])*\]", "", text) else f"/{text}/"
    )
    try:
        compiled(own)
    except DeduceError as error:
        raise place.error(str(error)) from None
    return Word(own)
