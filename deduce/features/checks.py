"""Likely slips in a feature grammar: what is used only once, and terms that cannot be read."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches

from deduce.errors import DeduceError
from deduce.features.meanings import Term
from deduce.features.reader import FeatureRule
from deduce.features.structures import LENGTH, NAME, SLASH, Structure, parts_of, text_of


def slips(
    rules: Sequence[FeatureRule], start: Structure, meanings: Collection[str]
) -> Iterator[tuple[int | None, str]]:
    """Each with its line. A left side that has several alternatives stands once, and a meaning may well be unique."""
    features: dict[str, list[int | None]] = defaultdict(list)
    values: dict[str, list[tuple[str, int | None]]] = defaultdict(list)
    categories = {id(own): (own, r.line) for r in rules for own in (*r.categories, *r.shared.values())}
    for category, line in [*categories.values(), *([] if id(start) in categories else [(start, None)])]:
        for path, value in parts_of(category) if isinstance(category, Structure) else ():
            if path and path[-1] not in (NAME, SLASH, LENGTH) and not path[-1].isdigit():
                features[path[-1]].append(line)
                if type(value) in (str, int) and path[0] not in meanings:
                    values[text_of(value)].append((path[-1], line))
    for feature, (line, *others) in features.items():
        if not others:
            yield line, f"the feature {feature} is used only once{_hint(feature, features)}"
    for value, ((feature, line), *more) in values.items():
        if not more and len(features[feature]) > 1:
            alike = [other for other, uses in values.items() if any(own == feature for own, _ in uses)]
            yield line, f"the value {value} of {feature} is used only once{_hint(value, alike)}"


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
