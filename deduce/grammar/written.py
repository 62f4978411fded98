"""Rules as their writer knows them, without the symbols that operators and precedence have added."""

from collections.abc import Mapping

from attrs import frozen

from deduce.grammar.rule import Pattern, Rule, Symbol, Word
from deduce.text.document import visibly


@frozen
class WrittenRule:
    """A rule as its writer knows it."""

    line: int | None
    symbol: str
    text: str
    """The rule, or only its symbol if it has a repetition."""

    @property
    def has_repetition(self) -> bool:
        return self.text == self.symbol

    @property
    def is_recursive(self) -> bool:
        return self.symbol in self.text.split()[1:]

    def extends(self, other: "WrittenRule") -> bool:
        """Whether it is another rule with more children at its end."""
        return self.text.startswith(other.text + " ")


def written_rule(rule: Rule, labels: Mapping[str, str | None], owner: str) -> WrittenRule:
    """A rule under the names that trees show. `owner` is the nearest symbol that shows, at or above its left side."""
    shown: list[Symbol | None] = [
        s if isinstance(s, Word) else labels.get(s, s) for s in (rule.lhs, *rule.rhs)
    ]
    if None in shown:
        return WrittenRule(rule.line, owner, owner)
    return WrittenRule(rule.line, owner, f"{owner} -> {' '.join(map(symbol_text, shown[1:])) or 'ε'}")


def symbol_text(symbol: Symbol | None) -> str:
    if not isinstance(symbol, Word):
        return str(symbol)
    if isinstance(symbol.text, Pattern):
        from deduce.grammar.patterns import readable

        return readable(symbol.text)
    return str(Word(visibly(symbol.text)))
