"""The lines that begin with a percent sign."""

import re

from deduce.errors import Place, warn
from deduce.grammar.lexicon import Unknown
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.scanner import scan
from deduce.grammar.notations.tokens import ARROW, Token, unescaped
from deduce.grammar.rule import Word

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
_KNOWN = ("start", "quoted", "hidden", "label", "unknown", *SWITCHES, "classes", "group", "common")
_ARGUMENTS = {
    "start": " SYMBOL",
    "label": " SYMBOL LABEL",
    "unknown": " 'WORD'",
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
        self._settings: dict[str, bool] = {}
        self._groups: dict[str, int] | None = None
        self._common: list[str] = []

    def take(self, place: Place) -> bool:
        """Note the line if it is a directive."""
        if not (match := _DIRECTIVE.match(place.text)):
            return False
        name = match.group(1)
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
    def by_letters(self) -> bool:
        return "characters" in self._settings

    def applied(self, spec: GrammarSpec) -> GrammarSpec:
        if self._hidden:
            defined = {rule.lhs for rule in spec.rules}
            for token in (token for token in self._hidden if token.text not in defined):
                warn(f"{token.place}: {token.text} has no rule, so there is nothing to hide")
            _check_root(spec, {token.text: token for token in self._hidden})
        if (word := self._unknown) and not any(Word(word.text) in rule.rhs for rule in spec.rules):
            warn(f"{word.place}: no rule has {Word(word.text)}, so unknown words have none either")
        return spec._replace(
            hidden=[*spec.hidden, *(token.text for token in self._hidden)],
            labels=self._labels,
            unknown=word and Unknown(word.text, self._groups, self._common),
            settings=self._settings,
        )


def _check_root(spec: GrammarSpec, hidden: dict[str, Token]) -> None:
    """Refuse a hidden start symbol that would leave a tree without a root."""
    for rule in spec.rules if spec.start in hidden else ():
        is_passed_on = len(rule.rhs) == 1 and isinstance(rule.rhs[0], str) and rule.rhs[0] not in hidden
        if rule.lhs == spec.start and not is_passed_on:
            raise hidden[rule.lhs].error("a hidden start symbol must rewrite as just one symbol that shows")
