"""The lines that begin with a percent sign."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from deduce.errors import Place, warn
from deduce.grammar.lexicon import Unknown
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.expressions import Alternative, expansions_of
from deduce.grammar.notations.scanner import scan
from deduce.grammar.notations.tokens import ARROW, Token, pattern_of, unescaped
from deduce.grammar.precedence import ASSOCIATIVITIES, Operators, Precedence, with_precedence
from deduce.grammar.rule import Rule, Word

_DIRECTIVE = re.compile(rf"\s*%\s*([\w-]++)(?!\S*\s*(?:{ARROW}))")
SWITCHES = {
    "characters": "characters",
    "tokenize": "tokenize",
    "hyphens": "split_hyphens",
    "as-typed": "as_typed",
}
"""The directives without arguments, each with the setting that it turns on."""
BY_LETTERS = "%by-letters"
"""The line after which the rules stand again, as they are used letter by letter."""
STANDARDS = ("ebnf", "iso", "w3c", "abnf", "jsgf")
"""The notations that other tools read too, and that have no directives of their own."""
LEXERS = ("longest", "dynamic")
_OF_MODELS = ("classes", "group", "common")
_KNOWN = (
    "start",
    "quoted",
    "hidden",
    "label",
    "unknown",
    "ignore",
    "lexer",
    *ASSOCIATIVITIES,
    *SWITCHES,
    *_OF_MODELS,
)
_ARGUMENTS = {
    "start": " SYMBOL",
    "label": " SYMBOL LABEL",
    "unknown": " 'WORD'",
    "ignore": " and then words, patterns or symbols",
    "lexer": " longest, or %lexer dynamic",
    **dict.fromkeys(ASSOCIATIVITIES, " and then the operators that bind alike"),
    "group": " NUMBER 'WORD' ...",
}


class Directives:
    """What a file's directives have said so far."""

    def __init__(self) -> None:
        self.start: Token | None = None
        self.quoted = False
        self._unknown: Token | None = None
        self._hidden: list[Token] = []
        self._labels: dict[str, str] = {}
        self._settings: dict[str, Any] = {}
        self._ignored: list[Token] = []
        self._precedences: list[tuple[Token, Precedence]] = []
        self.overrides: list[tuple[Alternative, Token]] = []
        """The alternatives that have `%prec`, each with its argument."""
        self._groups: dict[str, int] | None = None
        self._common: list[str] = []

    def take(self, place: Place) -> bool:
        """Note the line if it is a directive."""
        if not (match := _DIRECTIVE.match(place.text)):
            return False
        name = match.group(1)
        if name == "prec":
            raise place.error("%prec stands at the end of a rule, as in E -> '-' E %prec NEG", match.start(1))
        if name not in _KNOWN:
            raise place.error(
                f"unknown directive; a comment begins with #, and there are %{', %'.join(_KNOWN)}",
                match.start(1),
            )
        if name in ("start", "hidden", "label"):
            rest = re.compile(r"\S+").finditer(re.split(r"\s#", place.text)[0], match.end())
            values = [Token("name", unescaped(found.group()), place, found.start()) for found in rest]
        else:
            values = list(scan(place, match.end(), ()))
        match name, values:
            case "start", [symbol]:
                self.start = symbol
            case "hidden", _:
                self._hidden += values
            case "label", [symbol, label]:
                self._labels[symbol.text] = label.text
            case "unknown", [Token(kind="word" | "unquoted") as word]:
                self._unknown = word
            case "ignore", [_, *_]:
                self._ignored += (token for token in values if token.kind != "|")
                self._settings.setdefault("lexer", LEXERS[0])
            case "lexer", [kind] if kind.text in LEXERS:
                self._settings["lexer"] = kind.text
            case "left" | "right" | "nonassoc", [_, *_]:
                self._precedences += ((token, Precedence(place.line, name)) for token in values)
            case "quoted", []:
                self.quoted = True
            case "classes", []:
                self._groups = self._groups or {}
            case "group", [number, *words] if re.fullmatch("[0-9]{1,9}", number.text):
                self._groups = self._groups or {}
                self._groups.update(dict.fromkeys((word.text for word in words), int(number.text)))
            case "common", _:
                self._common += [word.text for word in values]
            case _, [] if name in SWITCHES:
                self._settings[SWITCHES[name]] = True
            case _:
                raise place.error(
                    f"write %{name}{_ARGUMENTS.get(name, ', and nothing after it')}", match.start(1)
                )
        return True

    @property
    def ignored_names(self) -> list[str]:
        return [token.text for token in self._ignored]

    @property
    def by_letters(self) -> bool:
        """Whether a word of the grammar can hold a space."""
        return "characters" in self._settings or "lexer" in self._settings

    def applied(self, spec: GrammarSpec) -> GrammarSpec:
        if self._hidden:
            defined = {rule.lhs for rule in spec.rules}
            for token in (token for token in self._hidden if token.text not in defined):
                warn(f"{token.place}: {token.text} has no rule, so there is nothing to hide")
            _check_root(spec, {token.text: token for token in self._hidden})
        if (word := self._unknown) and not any(Word(word.text) in rule.rhs for rule in spec.rules):
            warn(f"{word.place}: no rule has {Word(word.text)}, so unknown words have none either")
        spec = spec._replace(
            hidden=[*spec.hidden, *(token.text for token in self._hidden)],
            labels={**spec.labels, **self._labels},
            unknown=word and Unknown(word.text, self._groups, self._common),
            settings={**spec.settings, **self._settings},
            by_letters=None if "lexer" in self._settings else spec.by_letters,
        )
        if self._ignored:
            from deduce.grammar.notations.lexical import with_ignored

            spec = with_ignored(spec, self._ignored)
        if not (self._precedences or self.overrides):
            return spec
        by_letters = spec.by_letters and self._with_precedence(spec.by_letters)
        return self._with_precedence(spec)._replace(by_letters=by_letters)

    def _with_precedence(self, spec: GrammarSpec) -> GrammarSpec:
        declared: dict[str, Precedence] = {}
        names = [_argument(token) for token, _ in self._precedences]
        operators = Operators(
            names, spec.rules, bool(spec.settings.get("characters")), spec.notation == "abnf"
        )
        used = {*itertools.chain(*map(operators.of, spec.rules)), *(_argument(t) for _, t in self.overrides)}
        for token, precedence in self._precedences:
            if (earlier := declared.setdefault(_argument(token), precedence)) != precedence:
                raise token.error(f"{token.text} already has a precedence, from line {earlier.level}")
            if _argument(token) not in used:
                warn(f"{token.place}: no rule has {token.text}, so its precedence has no effect")
        overrides: dict[Rule, Precedence] = {}
        for alternative, token in self.overrides:
            if _argument(token) not in declared:
                raise token.error(
                    f"{token.text} has no precedence; give it one with %left, %right or %nonassoc"
                )
            overrides |= dict.fromkeys(_rules_of(alternative, spec, token), declared[_argument(token)])
        labels = {**dict.fromkeys(spec.hidden), **spec.labels}
        rules, originals = with_precedence(spec.rules, operators, declared, overrides)
        labels |= {copy: labels.get(original, original) for copy, original in originals.items()}
        return spec._replace(
            rules=rules,
            hidden=[symbol for symbol, label in labels.items() if label is None],
            labels={symbol: label for symbol, label in labels.items() if label is not None},
        )


def _argument(token: Token) -> str:
    return pattern_of(token) if token.kind == "pattern" else token.text


def _rules_of(alternative: Alternative, spec: GrammarSpec, token: Token) -> Iterator[Rule]:
    """The plain rules that an alternative has become. Some may end in a hidden symbol, for the rest of it."""
    if (rows := expansions_of(alternative.body)) is None:
        raise token.error("%prec needs a rule without * or +")
    for rule in (rule for rule in spec.rules if rule.lhs == alternative.lhs):
        begun = rule.rhs[:-1] if rule.rhs[-1:] and rule.rhs[-1] in spec.hidden else None
        if rule.rhs in rows or (begun and any(row[: len(begun)] == begun for row in rows)):
            yield rule


def _check_root(spec: GrammarSpec, hidden: dict[str, Token]) -> None:
    """Refuse a hidden start symbol that would leave a tree without a root."""
    for rule in spec.rules if spec.start in hidden else ():
        is_passed_on = len(rule.rhs) == 1 and isinstance(rule.rhs[0], str) and rule.rhs[0] not in hidden
        if rule.lhs == spec.start and not is_passed_on:
            raise hidden[rule.lhs].error("a hidden start symbol must rewrite as just one symbol that shows")
