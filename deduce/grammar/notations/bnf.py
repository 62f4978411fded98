"""Backus-Naur form: names in angle brackets, and whatever else is a word, with or without quotes."""

import re
from collections.abc import Iterator, Sequence

from deduce.errors import Place, warn
from deduce.grammar.notations.arrows import brackets_are_words
from deduce.grammar.notations.assembly import GrammarSpec, warn_of_some
from deduce.grammar.notations.layout import Layout, Statement, normalized_statements
from deduce.grammar.notations.line_parser import raw_rules, spec_from
from deduce.grammar.notations.scanner import CLOSING_QUOTES
from deduce.grammar.notations.tokens import EMPTY, NUMBER, Token, angled, unescaped

_ANGLED = r"<[^\W\d](?:[^<>|]*[^\s<>|])?>"
_QUOTED = "|".join(f"{opening}[^{closing}]*[{closing}]" for opening, closing in CLOSING_QUOTES.items())
_TOKEN = re.compile(
    rf"""(?P<comment>(?<!\S)(?:\#(?!\s*(?:[|<]|$)).* | (?://|/\*|\(\*)\s+\w+\s+\w[^<|]*$))
    | (?<!\S)\[\s*(?P<weight>{NUMBER.pattern})\s*\](?=\s*(?:[|\#]|$)) | (?P<angled>{_ANGLED})
    | (?<!\w)(?!['"]\s*\|\s+\S)(?P<quoted>{_QUOTED}) | (?P<mark>[|()\[\]{{}}])
    | (?P<unquoted>(?:(?!{_ANGLED})(?:\\\S|[^\s|()\[\]{{}}]))+)""",
    re.VERBOSE,
)
_COMMENTS = re.compile(
    r"^[ \t]*(?:(?://|;|--\s).*|/\*(?s:.*?)(?:\*/|\Z)|\(\*(?s:.*?)(?:\*\)|\Z))", re.MULTILINE
)
_NOTHING = {"<empty>", "<epsilon>", "<null>", "<nil>", "<nothing>", "<empty_string>"}
_OPTIONAL = re.compile(r"(?<!\S)\([<\w]")


def read(places: Sequence[Place], guessed: bool) -> GrammarSpec:
    text = "\n".join(place.text for place in places)
    text = _COMMENTS.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    layout = Layout([place._replace(text=line) for place, line in zip(places, text.split("\n"))], is_bnf=True)
    statements = _without_terminators(normalized_statements(layout))
    bodies = [statement.body for statement in statements]
    optional = guessed and any(map(_OPTIONAL.search, bodies)) and not brackets_are_words(layout)
    rules = raw_rules(statements, lambda place, offset: _scan(place, offset, layout.defined, optional))
    tokens = [token for rule in rules for token in rule.tokens]
    undefined = {t.text: t.place for t in reversed(tokens) if t.kind == "word" and _is_token_name(t)}
    warn_of_some(
        [f"{place}: {name} has no rule, so it is read as a word" for name, place in undefined.items()][::-1]
    )
    if guessed and (bracket := next((t for t in tokens if t.kind == "unquoted" and t.text in "([{"), None)):
        warn(
            f"{bracket.place}: this is read as BNF, in which brackets are words; --notation ebnf makes them operators"
        )
    has_plain_names = not any(name.startswith("<") for name in layout.defined)
    return spec_from(rules, layout.directives, not (has_plain_names and layout.has_quotes), "bnf")


def _is_token_name(word: Token) -> bool:
    """Whether a word was written as a name, such as <NUM>, which a lexer is to supply."""
    return word.place.text[word.offset] == "<"


def _without_terminators(statements: list[Statement]) -> list[Statement]:
    lasts = {n for n, after in enumerate([*statements[1:], None]) if not (after and after.continues)}
    bodies = [statement.body.rstrip() for statement in statements]
    ends = {number for number, body in enumerate(bodies) if body.endswith(";")}
    if ends != lasts or any(re.search(r";\s*\|", body) for body in bodies):
        return statements
    if not any('"' in body or "'" in body for body in bodies):
        warn(f"{statements[0].place}: the ; after each rule is read as its end; if it is a word, quote it")
    return [
        s.rewritten(s.body.rstrip()[1:-1]) if number in lasts else s for number, s in enumerate(statements)
    ]


def _scan(place: Place, offset: int, defined: set[str], optional: bool) -> Iterator[Token]:
    depth = 0
    for found in _TOKEN.finditer(place.text, offset):
        kind, start = str(found.lastgroup), found.start()
        text = found[kind]
        if kind == "comment":
            return
        if kind == "angled":
            text = angled(text)
            kind = "name" if text in defined else "empty" if text.lower() in _NOTHING else "word"
        elif kind == "quoted" and angled(text[1:-1]) in defined and re.fullmatch(_ANGLED, text[1:-1]):
            parts = ("word", text[0]), ("name", angled(text[1:-1])), ("word", text[-1])
            yield from (Token(*part, place, start) for part in parts)
            continue
        elif kind == "quoted":
            kind, text = "word" if text[1:-1] else "empty", text[1:-1]
        elif text == "|" or (text == ")" and depth) or (optional and _OPTIONAL.match(place.text, start)):
            kind, depth = text, depth + (text == "(") - (text == ")")
        elif kind != "weight":
            kind, text = (
                "name" if text in defined else "empty" if text in EMPTY else "unquoted",
                unescaped(text),
            )
        yield Token(kind, text, place, start)
