"""Likely slips in a feature grammar: what is used only once, and terms that cannot be read."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches

from deduce.errors import DeduceError
from deduce.features.meanings import Term
from deduce.features.reader import FeatureRule
from deduce.features.structures import (
    LENGTH,
    NAME,
    SLASH,
    Compound,
    Path,
    Structure,
    Variable,
    parts_of,
    text_of,
    variables_of,
)
from deduce.grammar.analysis import reached_from


def feature_warnings(
    rules: Sequence[FeatureRule], start: Structure, meanings: Collection[str]
) -> Iterator[tuple[int | None, str]]:
    """The features and values that are used only once, each with its line. A meaning may well be unique.

    A left side that has several alternatives is one use. Features that a variable links have their values in common.
    """
    features: dict[str, list[int | None]] = defaultdict(list)
    values: dict[str, list[tuple[str, int | None]]] = defaultdict(list)
    categories = {id(own): (own, r.line) for r in rules for own in (*r.categories, *r.shared.values())}
    for category, line in [
        *categories.values(),
        *([] if start == rules[0].categories[0] else [(start, None)]),
    ]:
        for path, value in parts_of(category) if isinstance(category, Structure) else ():
            if path and path[-1] not in (NAME, SLASH, LENGTH) and not path[-1].isdigit():
                features[path[-1]].append(line)
                if type(value) in (str, int) and path[0] not in meanings:
                    values[path[-1]].append((text_of(value), line))
    for feature, (line, *others) in features.items():
        if not others:
            yield line, f"the feature {feature} is used only once{_hint(feature, features)}"
        elif (first := next(name for name in features if name.lower() == feature.lower())) != feature:
            yield line, f"the features {feature} and {first} differ only in their case"
    links = _links(rules)
    for feature in (feature for feature in values if len(features[feature]) > 1):
        uses = Counter(
            value for other in reached_from([feature], links) for value, _ in values.get(other, ())
        )
        for value, line in values[feature]:
            if uses[value] == 1:
                yield line, f"the value {value} of {feature} is used only once{_hint(value, uses)}"


def variable_warnings(rules: Sequence[FeatureRule]) -> Iterator[tuple[int | None, str]]:
    """A variable of a meaning that nothing gives a value, and two that were likely meant to be one."""
    for rule in (rule for rule in rules if rule.word is None):
        parts = [
            part for category in (*rule.categories, *rule.shared.values()) for part in parts_of(category)
        ]
        uses = Counter(value for _, value in parts if isinstance(value, Variable))
        on_right = {variable for child in rule.sides()[1] for variable in variables_of(child)}
        meanings = (value for _, value in parts_of(rule.categories[0]) if isinstance(value, Compound))
        for variable in dict.fromkeys(
            v for meaning in meanings for v in meaning.variables() if v not in on_right
        ):
            yield rule.line, f"nothing on the right side gives {variable} a value"
        lone: dict[Path, list[Variable]] = defaultdict(list)
        for path, value in parts:
            if isinstance(value, Variable) and uses[value] == 1 and value[0] == "?":
                lone[path].append(value)
        # A generated grammar fills every unused feature with a variable.
        if len(lone) == 1 and len(pair := lone[path := next(iter(lone))]) == 2:
            yield (
                rule.line,
                f"{pair[0]} and {pair[1]} stand once each, so nothing makes the two {path[-1]} agree",
            )


def _links(rules: Sequence[FeatureRule]) -> dict[str, set[str]]:
    """For each feature, those that have the same variable in some rule."""
    links: dict[str, set[str]] = defaultdict(set)
    for rule in rules:
        by_variable: dict[Variable, set[str]] = defaultdict(set)
        for path, value in (part for category in rule.categories for part in parts_of(category)):
            if isinstance(value, Variable):
                by_variable[value].add(path[-1])
        for linked in by_variable.values():
            for feature in linked:
                links[feature] |= linked
    return links


def broken_terms(rules: Sequence[FeatureRule]) -> Iterator[tuple[int | None, str]]:
    """The terms that NLTK's logic cannot read. Loading a grammar does not ask it."""
    values = ((r.line, own) for r in rules for category in r.categories for _, own in parts_of(category))
    for line, term in dict.fromkeys((line, own) for line, own in values if isinstance(own, Term)):
        try:
            term.check()
        except DeduceError as error:
            yield line, str(error)


def _hint(name: str, names: Collection[str]) -> str:
    others = {other.lower(): other for other in names if other != name}
    near = get_close_matches(name.lower(), others, 1)
    return f"; is it {others[near[0]]}?" if near else ""
