"""Places in rules. The rules of one symbol share their beginnings."""

from collections.abc import Iterable, Iterator

from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Symbol


class Dot:
    """A -> α •, for all the rules of A that begin with α."""

    __slots__ = ("after", "before", "lhs", "rule")

    def __init__(self, lhs: str, before: tuple[Symbol, ...] = ()) -> None:
        self.lhs, self.before = lhs, before
        self.after: dict[Symbol, Dot] = {}
        self.rule: Rule | None = None
        """The rule that ends here, if one does."""

    def __repr__(self) -> str:
        ways = [f"{symbol} …" if dot.after else str(symbol) for symbol, dot in self.after.items()]
        rest = " | ".join([*ways[:3], *(["…"] if len(ways) > 3 else [])])
        return " ".join([self.lhs, "->", *map(str, self.before), "•", rest]).rstrip()

    def rules(self) -> Iterator[Rule]:
        """The rules that share this dot."""
        stack = [self]
        while stack:
            dot = stack.pop()
            if dot.rule:
                yield dot.rule
            stack += reversed(dot.after.values())


def dots_of(rules: Iterable[Rule]) -> dict[Symbol, Dot]:
    """The first dot of each symbol."""
    firsts: dict[Symbol, Dot] = {}
    for rule in rules:
        dot = firsts.get(rule.lhs) or firsts.setdefault(rule.lhs, Dot(rule.lhs))
        for symbol in rule.rhs:
            dot = dot.after.get(symbol) or dot.after.setdefault(symbol, Dot(rule.lhs, (*dot.before, symbol)))
        dot.rule = rule
    return firsts


def first_dots(grammar: Grammar) -> dict[Symbol, Dot]:
    return dots_of(grammar.phrasal)


def all_dots(grammar: Grammar) -> list[Dot]:
    dots = list(grammar.derived(first_dots).values())
    for dot in dots:
        dots += dot.after.values()
    return dots
