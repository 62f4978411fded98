"""The symbols of the chart, and the steps between them. Each is made once for a grammar, and then looked up.

A rule takes its children one at a time, from the left. A `DottedRule` is what it knows after some of them: the values
of the variables that still matter. Most pairs of a partial rule and a category fail on two atoms, so the atoms are
also coded as bits, and one AND of two numbers finds that (the quick check of Kiefer, Krieger, Carroll and Malouf 1999).
"""

import contextlib
import functools
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

from deduce import limits, plugins
from deduce.errors import DeduceError, LimitError
from deduce.features.meanings import Term, TupleOrSet, drt_parser, with_new_variables
from deduce.features.reader import FeatureRule, ParsedCategory, read_category
from deduce.features.structures import (
    ATOMS,
    LENGTH,
    NAME,
    SLASH,
    Bindings,
    Clash,
    Mismatch,
    Path,
    Structure,
    TooLarge,
    Value,
    Variable,
    instantiated,
    parts_of,
    resolved,
    text_of,
    unify,
    variables_of,
)
from deduce.grammar.rule import Rule, Word
from deduce.grammar.sentence import MatchedRule
from deduce.trees.labels import RichLabel

_BITS, _CHECKED_DEPTH = 8, 3
_LETTERS_PER_LEVEL = 1000
_OF_CATEGORY, _OF_DOTTED_RULE = "@", "#"
_FIRST_PREFIX = 0xE000  # for the variables of each child, from the private letters of Unicode


class Category(RichLabel):
    """A name with features, as the label of a node. As a string it is written in NLTK's notation."""

    name: str
    """Its name alone, such as `NP`."""
    structure: Structure
    shared: Bindings
    atoms: int

    @classmethod
    def of(cls, structure: Structure, bindings: Bindings) -> "Category":
        structure, shared = instantiated(structure, bindings, _OF_CATEGORY)
        category = cls(text_of(structure, shared, is_category=True))
        category.name, category.structure, category.shared = structure[NAME], structure, shared
        return category

    @property
    def features(self) -> dict[str, Any]:
        """Its features as JSON has them. Only `*slash*` and, further down, `*type*` are special."""
        return {feature: self._plain(value) for feature, value in self.structure.items() if feature != NAME}

    def _plain(self, value: Value) -> Any:
        _, value = resolved(value, self.shared)
        if isinstance(value, Structure):
            own = {feature: self._plain(part) for feature, part in value.items()}
            return [own[str(at)] for at in range(own[LENGTH])] if LENGTH in own else own
        if isinstance(value, TupleOrSet):
            return [*map(self._plain, value.parts)]
        return (
            value.text
            if isinstance(value, Term)
            else text_of(value)
            if isinstance(value, Variable)
            else value
        )

    def feature_text(self, path: str) -> str | None:
        """Give a feature's value as text, or None if it has none. Write `SEM.CORE` for one that lies deeper."""
        value: Value = self.structure
        for feature in [path] if path in value else path.split("."):
            if not isinstance(value, Structure) or feature not in value:
                return None
            _, value = resolved(value[feature], self.shared)
        if isinstance(value, TupleOrSet) and value.brackets == "()":
            return " ".join(filter(None, map(self._unquoted, value.parts)))
        return self._unquoted(value)

    def _unquoted(self, value: Value) -> str:
        return (
            value
            if type(value) is str
            else value.text
            if isinstance(value, Term)
            else text_of(value, self.shared)
        )

    def renamed(self, at: int) -> tuple[Structure, Bindings]:
        """Its structure as the child at some place, with variables that no other child has."""
        return instantiated(self.structure, self.shared, chr(_FIRST_PREFIX + at))

    def matches(self, label: str) -> bool:
        """Whether it has the name and all the features of a label. A name alone allows a gap too."""
        if label == self.name or not label.startswith(self.name):
            return label == self.name
        wanted, clashes = _read(label), list[Clash]()
        bindings = {**self.shared, **wanted.shared}
        merged = unify(self.structure, wanted.structure, bindings, clashes)
        return not clashes and Category.of(merged, bindings) == self

    def to_nltk(self) -> Any:
        return nltk_grammar([f"{self} ->"]).start()


def nltk_grammar(lines: Sequence[str]) -> Any:
    """What NLTK reads in some lines, with its first-order logic or else with its discourse representations."""
    read = plugins.require("nltk.grammar", "converting features", "nltk").FeatureGrammar.fromstring
    with contextlib.suppress(ValueError):
        return read(lines)
    try:
        return read(lines, logic_parser=drt_parser())
    except ValueError as error:
        raise DeduceError(f"NLTK cannot read these features: {error}") from None


@functools.lru_cache(1000)
def _read(label: str) -> ParsedCategory:
    return read_category(label, "the label")


class DottedRule:
    """A rule with some of its children, and the values that these gave its variables."""

    def __init__(self, rule: "ChartRule", dot: int, bindings: Bindings, check: "QuickCheck") -> None:
        self.rule, self.dot, self.bindings = rule, dot, bindings
        self.next = wanted = rule.rhs[dot]
        self.wanted: str | Word = wanted if isinstance(wanted, Word) else wanted[NAME]
        self.excluded = 0 if isinstance(wanted, Word) else check.bits(wanted, bindings)[1]
        """The bits that the `atoms` of the next child must lack."""
        self.after: dict[Category | Word, Category | DottedRule | None] = {}

    def __repr__(self) -> str:
        names = [str(own) if isinstance(own, Word) else own[NAME] for own in self.rule.rhs]
        known = [
            f"{name}={text_of(value)}"
            for name, value in self.bindings.items()
            if name[0] == "?" and type(value) is not Variable
        ]
        dotted = " ".join([self.rule.lhs[NAME], "->", *names[: self.dot], "•", *names[self.dot :]])
        return f"{dotted} {{{','.join(known)}}}" if known else dotted


class ChartRule:
    """A rule's categories, less some features."""

    def __init__(self, written: FeatureRule, left_out: Collection[str]) -> None:
        self.written = written
        lhs, *self.rhs = (
            own if isinstance(own, Word) else without(own, left_out) for own in written.categories
        )
        self.lhs = Structure(lhs)  # type: ignore[arg-type]

    @cached_property
    def live(self) -> list[list[Variable]]:
        """For each place of the dot, the variables that may have a value there, and that are still to be used."""
        own = [set() if isinstance(child, Word) else {*variables_of(child)} for child in self.rhs]
        seen = {*self.written.shared}.union(*map(variables_of, self.written.shared.values()))
        return [
            sorted(seen.union(*own[:dot]) & seen.union(variables_of(self.lhs), *own[dot:]))
            for dot in range(len(own) + 1)
        ]


def without(category: Structure, features: Collection[str]) -> Structure:
    return Structure({f: own for f, own in category.items() if f not in features}) if features else category


class QuickCheck:
    """Codes a structure's atoms as bits. Each path has a field, where an atom has a bit that others exclude."""

    def __init__(self) -> None:
        self._fields: dict[Path, tuple[int, Iterator[int]]] = {}
        self._codes: dict[Path, dict[tuple[str, Value], tuple[int, int]]] = defaultdict(dict)

    def bits(self, structure: Structure, bindings: Bindings, path: Path = ()) -> tuple[int, int]:
        """The bits of a structure's atoms, and those that only other atoms on the same paths have."""
        own, excluded, codes = 0, 0, self._codes[path]
        for feature, value in {SLASH: False, **structure}.items():
            if type(value) is Variable:
                _, value = resolved(value, bindings)
            if type(value) is Structure:
                if len(path) + 1 < _CHECKED_DEPTH:
                    more, others = self.bits(value, bindings, (*path, feature))
                    own, excluded = own | more, excluded | others
                value = Structure  # which clashes with every atom
            elif type(value) not in ATOMS:
                continue
            more, others = codes.get((feature, value)) or self._new_code(path, feature, value)
            own, excluded = own | more, excluded | others
        return own, excluded

    def _new_code(self, path: Path, feature: str, atom: Value) -> tuple[int, int]:
        unused = 2 * _BITS * len(self._fields), itertools.count()
        shift, numbers = self._fields.setdefault((*path, feature), unused)
        ones = next(numbers) % 2**_BITS
        zeros = ~ones % 2**_BITS
        code = (ones << _BITS | zeros) << shift, (zeros << _BITS | ones) << shift
        return self._codes[path].setdefault((feature, atom), code)


class Unifier:
    """Applies a grammar's rules, less the features that only hand a meaning upward, and caches every result."""

    def __init__(
        self, rules: Sequence[FeatureRule], start: ParsedCategory, left_out: Collection[str], source: str
    ) -> None:
        self._given = rules, start, left_out, source
        self.start, self._left_out, self._source, self._check = start, left_out, source, QuickCheck()
        self.empty_rules = [rule for rule in rules if not rule.rhs]
        self._categories: dict[str, Category] = {}
        self._known: dict[tuple[int, int, str], Category | DottedRule] = {}
        self._begun: dict[Category | Word, list[tuple[DottedRule, Category | DottedRule]]] = {}
        self._rules: dict[str | Word, list[FeatureRule]] = defaultdict(list)
        self._initial_rules: dict[str | Word, list[DottedRule]] = {}
        self._words: dict[str, Category] = {}
        self.size = 0
        """How many results it holds."""
        for rule in (rule for rule in rules if rule.rhs and rule.word is None):
            first = rule.categories[1]
            self._rules[first if isinstance(first, Word) else first[NAME]].append(rule)

    def __reduce__(self) -> tuple[Any, ...]:
        return Unifier, self._given

    def of_axiom(self, rule: Rule) -> Category:
        """The category of a rule that has only a word on its right, or nothing."""
        if rule.lhs not in self._words:
            written = as_written(rule)
            self._words[rule.lhs] = self._category(ChartRule(written, self._left_out), written.shared)
        return self._words[rule.lhs]

    def is_start(self, category: Category) -> bool:
        return category.name == self.start.structure[NAME] and not self.clashes_with_start(category)

    def clashes_with_start(self, category: Category) -> list[Clash]:
        clashes: list[Clash] = []
        unify(self.start.structure, category.structure, {**self.start.shared, **category.shared}, clashes)
        return clashes

    def initial_rules(self, key: str | Word) -> list[DottedRule]:
        """The rules that begin with a name or a word, before their first child."""
        if key not in self._initial_rules:
            sides = (ChartRule(rule, self._left_out) for rule in self._rules.get(key, ()))
            self._initial_rules[key] = [DottedRule(own, 0, own.written.shared, self._check) for own in sides]
        return self._initial_rules[key]

    def begun(self, child: Category | Word) -> list[tuple[DottedRule, Category | DottedRule]]:
        """The rules that can begin with a child, each before and after it."""
        if child not in self._begun:
            steps = ((first, self.after(first, child)) for first in self.initial_rules(key_of(child)))
            self._begun[child] = [(first, result) for first, result in steps if result is not None]
        return self._begun[child]

    def after(self, partial: DottedRule, child: Category | Word) -> Category | DottedRule | None:
        """What a rule makes of its next child, which has the right name. None if their features clash."""
        if partial.excluded and partial.excluded & child.atoms:  # type: ignore[union-attr]
            return None
        if child not in partial.after:
            partial.after[child], self.size = self.unified(partial, child), self.size + 1
        return partial.after[child]

    def unified(
        self, partial: DottedRule, child: Category | Word, clashes: list[Clash] | None = None
    ) -> Category | DottedRule | None:
        """What `after` gives, computed anew. Given a list for the clashes, it goes on despite them."""
        rule, dot, bindings = partial.rule, partial.dot + 1, dict(partial.bindings)
        with _within_limits(rule.written, self._source):
            try:
                if isinstance(child, Category):
                    bindings.update(child.shared)
                    unify(partial.next, child.structure, bindings, clashes)
            except Mismatch:
                return None
            values, shared = instantiated(
                Structure({own: own for own in rule.live[dot]}), bindings, _OF_DOTTED_RULE
            )
            if (key := (id(rule), dot, text_of(values, shared))) not in self._known:
                if len(key[-1]) > _LETTERS_PER_LEVEL * limits.CATEGORY_NESTING.value():
                    raise TooLarge
                bindings = {**values, **shared}  # type: ignore[dict-item]
                is_whole = dot == len(rule.rhs)
                self._known[key] = (
                    self._category(rule, bindings)
                    if is_whole
                    else DottedRule(rule, dot, bindings, self._check)
                )
            return self._known[key]

    def _category(self, rule: ChartRule, bindings: Bindings) -> Category:
        category = Category.of(rule.lhs, bindings)
        if category not in self._categories:
            if {"(", "{"} & {*category} and _most_parts(category) > limits.CATEGORY_NESTING.value():
                raise TooLarge
            category.atoms = self._check.bits(category.structure, category.shared)[0]
            self._categories[category] = category
        return self._categories[category]


def _most_parts(category: Category) -> int:
    """The size of its largest term or joined value, by the signs between the parts."""
    compounds = (str(own) for _, own in parts_of(category.structure) if isinstance(own, Term | TupleOrSet))
    return max((sum(map(text.count, "(,+")) for text in compounds), default=0)


def as_written(rule: Any) -> FeatureRule:
    """The rule of a step. A lattice's word has a copy of it, and an unknown word with a tag has only its category."""
    rule = rule.original if isinstance(rule, MatchedRule) else rule
    if isinstance(rule, FeatureRule):
        return rule
    _, structure, shared = _read(rule.lhs)
    return FeatureRule(rule.lhs, rule.rhs, categories=(structure, *rule.rhs), shared=shared)


def key_of(child: Category | Word) -> str | Word:
    return child if isinstance(child, Word) else child.name


def whole_category(
    rule: FeatureRule, children: Sequence[Category], source: str, numbers: Iterator[int]
) -> Category:
    """The category that a rule makes of some children, with all its features. Each `@x` takes the next number."""
    bindings = dict(rule.shared)
    with _within_limits(rule, source):
        for at, (wanted, child) in enumerate(
            zip((own for own in rule.categories[1:] if not isinstance(own, Word)), children)
        ):
            structure, shared = child.renamed(at)
            bindings.update(shared)
            unify(wanted, structure, bindings, [])
        new_name = functools.cache(lambda _: f"z{next(numbers)}")
        return Category.of(with_new_variables(rule.categories[0], new_name), bindings)


@contextlib.contextmanager
def _within_limits(rule: FeatureRule, source: str) -> Iterator[None]:
    try:
        yield
    except (TooLarge, RecursionError):
        limit = limits.CATEGORY_NESTING
        raise growth_error(rule, source, "a category that holds itself, or one", limit) from None
    except LimitError:
        raise
    except DeduceError as error:  # of a term of logic
        raise DeduceError(f"{source}:{rule.line}: {error}") from None


def growth_error(rule: FeatureRule, source: str, made: str, limit: limits.Limit) -> LimitError:
    return LimitError(
        f"{source}:{rule.line}: {rule.abridged} makes {made} past the {limit.name} limit of {limit.value():,}"
        f" {limit.unit}; the categories may grow without end, and if they do not, raise it with {limit.variable}"
    )
