"""EBNF as in the W3C's specification of XML: `?`, `*` and `+`, with classes of letters in square brackets.

A grammar may mark the rules that describe its tokens: they follow `@terminals` or `<?TOKENS?>`. What stands between
tokens is then the rule `@pass`, or one that is marked `/* ws: definition */`.
"""

import itertools
import math
import re
import string
import sys
from collections.abc import Iterator, Sequence

from deduce.errors import Place, warn
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.difference import assembled_with_exceptions, exception
from deduce.grammar.notations.expressions import (
    Alternative,
    Concat,
    Expression,
    Repeat,
    children,
    code_point,
    escaped,
    letter_among,
    names_under,
    rules_by_name,
    symbols_in,
    with_children,
    word_or_empty,
)
from deduce.grammar.notations.recursive_descent import ExpressionParser, check_ranges, lex, split_at_heads
from deduce.grammar.notations.tokens import Token
from deduce.grammar.rule import Pattern, Rule, Symbol, Word

_LEXEMES = re.compile(
    r"""(?P<section>@terminals\b | <\?TOKENS\?>) | (?P<passed>/\*\s*ws:\s*definition\s*\*/ | \[ws:\s*definition\])
    | (?P<skip>/\*(?s:.*?)\*/ | \(\*(?s:.*?)\*\)
        | \[\s*(?i:wfc|vc|nsc|ws|xgc|gn):[^\]]*\] | \[[0-9]+\w*\](?=[ \t\xa0]*@?[\w.-]+\s*::=)
        | (?<!\S)(?://|\#(?!x[0-9A-Fa-f])).*)
    | (?P<word>"[^"\n]*" | '[^'\n]*') | (?P<class>\[[^\]\n]+\]) | (?P<code>\#x[0-9A-Fa-f]+)
    | (?P<unclosed>/\* | ["'\[]) | (?P<name>@pass\b | [^\W\d]\w*(?:[-.]\w+)*(?:\^\w+)?)
    | (?P<mark>::= | \S)""",
    re.VERBOSE,
)
_PASS = "@pass"
_KEYWORD = re.compile(r"(?=.*[A-Z])[A-Za-z][A-Za-z0-9_ ]+")
_LEXER_HINT = re.compile(r"""\s*(?:[\w.^-]+|'[^']+'|"[^"]+")\s*(?:<<|>>|\\\\)\s""")
_ESCAPE = re.compile(r"\\[tnr](?![^\W\d_])")
_LETTER = r"#x[0-9A-Fa-f]+|."
_RANGE = re.compile(rf"({_LETTER})(?:-({_LETTER}))?")


class _W3c(ExpressionParser):
    groups = {"(": (")", None)}

    def __init__(self, defined: set[str], guessed: bool, has_tokens: bool) -> None:
        self._defined, self._guessed, self._has_tokens = defined, guessed, has_tokens

    def term(self) -> Expression:
        term = super().term()
        while sign := self.take(("-",)):
            term = exception(term, super().term(), sign, "a range is written [a-z]")
        return term

    def leaf(self, token: Token) -> Expression:
        kind, text = token.kind, token.text
        if kind in ("word", "class") and (escape := _ESCAPE.search(text)):
            warn(
                f"{token.place}: {escape[0]} is two letters here; write a tab as #x9, and a line break as #xA"
            )
        if kind == "word":
            return word_or_empty(text[1:-1])
        if kind == "name":
            return text
        if self._has_tokens and text in (".", "$"):  # any letter, and the end of the text
            return Concat() if text == "$" else letter_among([(0, sys.maxunicode)])
        if kind == "class" and (optional := self._optional(text[1:-1].strip())):
            # Some files borrow the optional part of other EBNF.
            if self._guessed and not _is_like_a_class(text[1:-1].strip()):
                warn(
                    f"{token.place}: {text} is read as {optional}?; --notation w3c makes it a class of letters"
                )
                return Repeat(optional, 0, 1)
            warn(
                f"{token.place}: {text} is a class of letters; for an optional {optional}, write {optional}?"
            )
        if kind not in ("class", "code"):
            raise token.error(
                f"{text} has no meaning in this notation; for other kinds of EBNF, use --notation"
            )
        return letter_class(token)

    def _optional(self, inside: str) -> Symbol | None:
        """What square brackets would make optional in other EBNF, if they hold one name or one word."""
        if re.fullmatch(r"""\"[^"]+"|'[^']+'""", inside):
            return Word(inside[1:-1])
        return inside if len(inside) > 1 and inside in self._defined else None


def _is_like_a_class(text: str) -> bool:
    """Whether these letters are few, or listed in their order. Three are often so by chance, as in `opt`."""
    letters = text.lower()
    if len(letters) <= 3:
        return len(letters) < 3 or letters in string.ascii_lowercase
    return list(letters) == sorted(set(letters))


def letter_class(token: Token) -> Expression:
    """The expression for `[a-z_]`, `[^a-z]` or `#x20`."""
    negated = token.text.startswith("[^") and len(token.text) > 3
    spans = _RANGE.findall(token.text if token.kind == "code" else token.text[1 + negated : -1])
    ranges = [(code_point(first), code_point(last or first)) for first, last in spans]
    check_ranges(ranges, token)
    return letter_among(ranges, negated)


def read(places: Sequence[Place], guessed: bool, ignored: Sequence[str] = ()) -> GrammarSpec:
    tokens = list(lex(_without_lexer_hints(places), _LEXEMES))
    section = next((token for token in tokens if token.kind == "section"), None)
    has_tokens = bool(section) or any(token.text == _PASS for token in tokens)
    rules = split_at_heads(_without_contexts(list(_rule_tokens(tokens)), section), ["::="], places)
    parser, alternatives = _W3c({name.text for name, _ in rules}, guessed, has_tokens), list[Alternative]()
    for name, definition in rules:
        body = [token for token in definition if token.kind != "passed"]
        alternatives += parser.alternatives(
            name.text, name.place, body[:-1] if body[-1].text == ";" else body
        )
    if not has_tokens:
        return assembled_with_exceptions(alternatives, rules[0].name.text, "w3c")
    passed = [name for name, body in rules if name.text == _PASS or any(t.kind == "passed" for t in body)]
    lexical = [name for name, _ in rules if section and name.place.line >= section.place.line]
    return _with_tokens(alternatives, lexical, passed, section or passed[0], bool(ignored))


def _without_lexer_hints(places: Sequence[Place]) -> Sequence[Place]:
    """The lines less REx's preferences and delimiters, such as `Name << 'if'`, which its own lexer needs."""
    hints = [place for place in places if _LEXER_HINT.match(place.text)]
    if not (hints and any("<?TOKENS?>" in place.text for place in places)):
        return places
    warn(
        f"{hints[0]}: lines with <<, >> or \\\\ are left out; the longest match decides, and then the parser"
    )
    return [place._replace(text="") if place in hints else place for place in places]


def _rule_tokens(tokens: Sequence[Token]) -> Iterator[Token]:
    """The tokens of the rules. `@pass` may lack its sign."""
    for token, after in itertools.zip_longest(tokens, tokens[1:]):
        if token.kind != "section":
            yield token
        if token.text == _PASS and not (after and after.is_mark("::=")):
            yield token._replace(kind="mark", text="::=")


def _without_contexts(tokens: Sequence[Token], section: Token | None) -> list[Token]:
    """The tokens, with REx's `Name^context` as the token `Name`. If a rule above has that name too, it keeps a mark."""
    line = section.place.line if section else math.inf
    heads = [name for name, sign in itertools.pairwise(tokens) if sign.is_mark("::=")]
    above, below = ({own.text for own in heads if (own.place.line >= line) == side} for side in (False, True))

    def renamed(token: Token) -> Token:
        name, mark, _ = token.text.partition("^")
        is_token = name in above and name in below and (mark or token.place.line >= line)
        return token._replace(text=f"{name}^token" if is_token else name)

    return [renamed(token) if token.kind == "name" else token for token in tokens]


def _with_tokens(
    alternatives: Sequence[Alternative],
    lexical: Sequence[Token],
    passed: Sequence[Token],
    mark: Token,
    has_ignore: bool,
) -> GrammarSpec:
    """A grammar over tokens. Each `lexical` name that the other rules use becomes one pattern."""
    from deduce.grammar.notations.lexical import Lexical

    patterns, rules = Lexical(alternatives, of_letters=True), rules_by_name(alternatives)
    names = {name.text: name for name in (*lexical, *passed)}
    syntax = [each for each in alternatives if each.lhs not in names]
    if not syntax:
        raise mark.error("no rule stands before the tokens, so there is nothing to parse")
    start, above = syntax[0].lhs, rules_by_name(syntax)
    only_passed = {own for name in passed for own in names_under(name.text, rules)} - {
        *names_under(start, above)
    }
    syntax, guesses = [each for each in syntax if each.lhs not in only_passed], []
    if mark.text == "@terminals" and (caseless := [*map(_in_any_case, syntax)]) != syntax:
        syntax, guesses = caseless, ["keywords with capitals match in any case"]
    for name in dict.fromkeys(
        symbol for each in syntax for symbol in symbols_in(each.body) if symbol in names
    ):
        own = names[str(name)]
        syntax.append(Alternative(own.text, patterns.terminals(own), None, own.place))
    spec = assembled_with_exceptions(syntax, start, "w3c")
    ignored = tuple(dict.fromkeys(text for name in passed for text in patterns.ignored(name)))
    if not (passed or has_ignore) and (usual := _usually_ignored(spec.rules)):
        ignored = tuple(usual.values())
        guesses.insert(0, f"{' and '.join(usual)} may stand between tokens, since there is no @pass")
    if guesses:
        warn(f"{mark.place}: as in Turtle and SPARQL, {', and '.join(guesses)}")
    return spec._replace(settings={**spec.settings, "lexer": "longest", "ignore": ignored}, by_letters=None)


def _in_any_case(alternative: Alternative) -> Alternative:
    def caseless(expression: Expression) -> Expression:
        if isinstance(expression, Word) and _KEYWORD.fullmatch(expression.text):
            return Word(Pattern("/(?i:" + r"\s+".join(expression.text.split()) + ")/"))
        return with_children(expression, [*map(caseless, children(expression))])

    return alternative._replace(body=caseless(alternative.body))


def _usually_ignored(rules: Sequence[Rule]) -> dict[str, Pattern]:
    """White space and comments, each unless some token can begin as it does."""
    from deduce.grammar.patterns import can_begin

    texts = {symbol.text for rule in rules for symbol in rule.rhs if isinstance(symbol, Word)}

    def is_free(letter: str) -> bool:
        return not any(
            can_begin(text, letter) if isinstance(text, Pattern) else text[0] == letter for text in texts
        )

    if not (spaces := "".join(filter(is_free, " \t\r\n"))).startswith(" "):
        return {}
    comments = {"# comments": Pattern(r"/#[^\r\n]*/")} if is_free("#") else {}
    return {"white space": Pattern(f"/[{escaped(spaces)}]+/"), **comments}
