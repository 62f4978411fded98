"""The JSpeech Grammar Format, 1.0. A sentence may match any public rule, and tags are left out."""

import math
import re
from collections.abc import Sequence

from deduce.errors import Place
from deduce.grammar.notations.assembly import GrammarSpec, assembled, warn_of_undefined
from deduce.grammar.notations.expressions import (
    NOTHING,
    Alternative,
    Choice,
    Concat,
    Expression,
    choice_of,
    concat_of,
)
from deduce.grammar.notations.recursive_descent import Definition, ExpressionParser, lex, split_at_terminators
from deduce.grammar.notations.tokens import Token, no_rules, weight_of
from deduce.grammar.rule import Word

_LEXEMES = re.compile(
    r"""(?P<skip>\#JSGF[^;\n]*;? | (?m:^)\#\s.* | //.* | /\*(?s:.*?)\*/ | \{(?s:\\.|[^\\}])*\})
    | (?P<quoted>"(?s:\\.|[^"\\])*") | (?P<name><[^<>\s]+>) | (?P<weight>/[^/*\n]+/)
    | (?P<unclosed>/\* | ["<{/]) | (?P<word>[^\s;=|*+<>()\[\]{}"/]+) | (?P<mark>\S)""",
    re.VERBOSE,
)


class _Jsgf(ExpressionParser):
    postfix = ("*", "+")
    groups = {"(": (")", None), "[": ("]", (0, 1))}

    def __init__(self, defined: set[str], grammar: str, imports: bool) -> None:
        self._defined, self._grammar, self._imports = defined, grammar, imports

    def choice(self) -> Expression:
        """A choice whose weights are scaled to sum to one, since they count only against each other."""
        marks, options = [], list[Expression]()
        while not options or self.take(self.bars):
            marks.append(self.take(kind="weight"))
            options.append(self.concat())
        if not (given := [mark for mark in marks if mark]):
            return choice_of(options)
        weights = [weight_of(mark._replace(text=mark.text[1:-1].strip().rstrip("fFdD"))) for mark in given]
        if len(given) < len(options) or not 0 < (total := sum(weights)) < math.inf:
            raise given[0].error("if one alternative has a weight, all must have one, and not all 0")
        return Choice(tuple(options), tuple(weight / total for weight in weights))

    def leaf(self, token: Token) -> Expression:
        kind, text = token.kind, token.text
        if kind == "word":
            return Word(text)
        if kind == "quoted":
            return concat_of([Word(word) for word in re.sub(r"\\(.)", r"\1", text[1:-1]).split()])
        if kind == "name":
            return Concat() if text == "<NULL>" else NOTHING if text == "<VOID>" else self._name(token)
        if kind == "weight":
            raise token.error("a weight stands at the start of an alternative")
        raise token.error(f"{text} has no meaning here; does the rule before lack its semicolon?")

    def _name(self, token: Token) -> str:
        grammar, _, name = token.text[1:-1].rpartition(".")
        if name in self._defined and f".{self._grammar}".endswith(f".{grammar}" if grammar else ""):
            return name
        if self._imports or grammar:
            raise token.error(
                f"{token.text} is another grammar's, and imports are not followed; copy its rule here"
            )
        return name


def read(places: Sequence[Place]) -> GrammarSpec:
    rules: list[Definition] = []
    public, grammar, imports = dict[str, Place](), "", False
    for statement in split_at_terminators(lex(places, _LEXEMES), ";"):
        is_public = statement[0][:2] == ("word", "public")
        match statement[is_public:]:
            case [Token("word", "grammar"), Token("word", grammar)]:
                pass
            case [Token("word", "import"), Token("name")]:
                imports = True
            case [Token("name") as name, Token("mark", "=") as sign, *body]:
                rules.append(Definition(name, [sign, *body]))
                if is_public:
                    public[name.text[1:-1]] = name.place
            case _:
                raise statement[0].error(
                    "expected a rule such as <name> = word; or is a semicolon missing here?"
                )
    if not rules:
        raise no_rules(places)
    parser = _Jsgf({name.text[1:-1] for name, _ in rules}, grammar, imports)
    alternatives = [a for name, body in rules for a in parser.alternatives(name.text[1:-1], name.place, body)]
    warn_of_undefined(alternatives)
    if not alternatives:
        raise rules[0][0].error("no rule can match anything")
    if len(public) < 2:
        return assembled(alternatives, next(iter(public), rules[0][0].text[1:-1]), "jsgf")
    start = "<public>"  # no name has the brackets
    choices = [Alternative(start, name, None, place) for name, place in public.items()]
    spec = assembled(choices + alternatives, start, "jsgf")
    return spec._replace(hidden=[start, *spec.hidden])
