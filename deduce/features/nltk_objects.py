"""NLTK's feature grammars as lines of text. NLTK's own text will not do: it leaves the quotes off strings in a join."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from nltk import featstruct
from nltk.sem import logic

from deduce.errors import DeduceError
from deduce.features.meanings import Term, TupleOrSet
from deduce.features.structures import ATOMS, LENGTH, Bindings, Structure, Value, Variable, text_of
from deduce.grammar.notations.writer import rule_line
from deduce.grammar.rule import Rule, Word

_COLLECTIONS = {
    featstruct.FeatureValueConcat: ("()", True),
    featstruct.FeatureValueUnion: ("{}", True),
    tuple: ("()", False),
    frozenset: ("{}", False),
}


def lines_of(grammar: Any) -> Iterator[str]:
    """A line for each production, and then one for the start category."""
    for production in grammar.productions():
        rhs = (Word(own) if isinstance(own, str) else _text(own) for own in production.rhs() if own != "")
        yield rule_line(Rule(_text(production.lhs()), rhs), False, str)
    yield f"%start {_text(grammar.start())}"


def _text(category: Any) -> str:
    if not isinstance(category, featstruct.FeatStruct):
        return str(category)
    uses = Counter(id(own) for parent in category.walk() for _, own in _features(parent))
    shared: Bindings = {}

    def converted(value: Any) -> Value:
        if isinstance(value, featstruct.FeatStruct):
            structure = Structure({feature: converted(own) for feature, own in _features(value)})
            shared[tag := Variable(f"({id(value)})")] = structure
            return tag if uses[id(value)] > 1 else structure
        if isinstance(value, logic.Variable):
            return Variable(value.name)
        if isinstance(value, logic.Expression):
            return Term(str(value))
        for kind, (brackets, is_joined) in _COLLECTIONS.items():
            if isinstance(value, kind):
                return TupleOrSet(brackets, map(converted, value), is_joined)
        if type(value) not in ATOMS:
            raise DeduceError(f"the value {value!r} is of a kind that NLTK's notation cannot write")
        return value

    if category.cyclic():
        raise DeduceError(f"the category {category!r} holds itself")
    return text_of(converted(category), shared, is_category=True)


def _features(structure: Any) -> list[tuple[str, Any]]:
    if isinstance(structure, list):
        return [*((str(at), own) for at, own in enumerate(structure)), (LENGTH, len(structure))]
    return [(str(feature), own) for feature, own in structure.items()]
