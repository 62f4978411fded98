"""A feature grammar, and how it serves as a model."""

import itertools
from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from typing import Any, NoReturn, cast

from attrs import field, frozen

from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.errors import DeduceError, Place, announce
from deduce.features.categories import Category, Unifier, as_written, nltk_grammar, whole_category, without
from deduce.features.meanings import Term, has_logic, logic, meaning_features
from deduce.features.reader import FeatureRule, ParsedCategory, read_category, read_rules
from deduce.features.rules import Unification
from deduce.features.structures import NAME, SLASH, Structure, parts_of
from deduce.forest.forest import Forest
from deduce.forest.parses import Display
from deduce.grammar.grammar import Expansion, Grammar
from deduce.grammar.notations.writer import rule_line
from deduce.grammar.sentence import Sentence
from deduce.model import BaseModel, GrammarModel, Wrapping
from deduce.rules.constraints import Constraints
from deduce.search.cascade import UNMET_CONSTRAINTS, RuleSetCascade
from deduce.search.search import Search
from deduce.trees.tree import Tree

_FROM_BRACKETS = str.maketrans("❨❩\u00a0", "() ")
_NO_LOGIC = 'the trees lack their meanings, since lambda terms need nltk: pip install ".[logic]", in a clone of deduce'
_MOST_REMEMBERED = 500_000  # results of unification


class FeatureGrammar(Grammar, Wrapping):
    """A grammar whose symbols are categories with features. `Grammar.load` gives one for a `.fcfg` file."""

    def __init__(self, rules: Sequence[FeatureRule], start: ParsedCategory, source: str) -> None:
        self._set_rules(tuple(rules), start.text)
        self.source, self.notation, self._start = source, "features", start
        self._written, self._shows_features = rules, True

    @classmethod
    def read(cls, places: Sequence[Place], source: str) -> "FeatureGrammar":
        return cls(*read_rules(places), source)

    @classmethod
    def from_nltk(cls, grammar: Any) -> "FeatureGrammar":
        from deduce.features.nltk_objects import lines_of

        lines = enumerate(lines_of(grammar), 1)
        return cls.read([Place("<grammar>", number, text) for number, text in lines], "<grammar>")

    def with_start(self, start: str) -> "FeatureGrammar":
        category = read_category(start, "--start")
        self.backbone.with_start(category.structure[NAME])  # which raises if no rule has that name
        return self._changed(category, self._shows_features)

    def without_features(self) -> "FeatureGrammar":
        return self._changed(self._start, False)

    def _changed(self, start: ParsedCategory, shows_features: bool) -> "FeatureGrammar":
        grammar = FeatureGrammar(self._written, start, self.source)
        grammar._shows_features = shows_features
        return grammar

    def to_string(self) -> str:
        is_weighted = any(rule.weight != 1 for rule in self._written)
        lines = (rule_line(rule, is_weighted, str) for rule in self._written)
        return "\n".join([f"%start {self.start}", *lines]) + "\n"

    def to_nltk(self) -> Any:
        """An NLTK `FeatureGrammar`, which has no weights."""
        lines = (rule_line(rule, False, str) for rule in self._written)
        return nltk_grammar([f"%start {self.start}", *lines])

    @cached_property
    def backbone(self) -> Grammar:
        rules = dict.fromkeys(rule.backbone for rule in self._written)
        grammar = self.with_rules(rules, self._start.structure[NAME])
        grammar.source, grammar.notation = self.source, self.notation
        return grammar

    @cached_property
    def meanings(self) -> frozenset[str]:
        """The features that only hand a meaning upward. They are left out of the chart, and computed for each tree."""
        start = FeatureRule(
            "", (), categories=(Structure(), self._start.structure), shared=self._start.shared
        )
        return meaning_features([rule.sides() for rule in (*self._written, start)])

    @cached_property
    def has_terms(self) -> bool:
        """Whether its meanings need NLTK's logic."""
        lefts = (rule.categories[0] for rule in self._written if rule.word is None)
        return any(isinstance(own, Term) and "?" in own.text for lhs in lefts for _, own in parts_of(lhs))

    @cached_property
    def _features(self) -> set[str]:
        return set[str]().union(*(rule.sides()[0] for rule in self._written))

    @cached_property
    def _tested_binders(self) -> list[str]:
        """The features that stay in the chart although their terms have binding operators."""
        parts = (part for rule in self._written if "@" in rule.lhs for part in parts_of(rule.categories[0]))
        return sorted(
            {path[0] for path, own in parts if isinstance(own, Term) and "@" in own.text} - self.meanings
        )

    def check_feature(self, path: str) -> None:
        lefts = [rule.sides()[0] for rule in self._written]
        known = {feature for lhs in lefts if lhs[NAME] == self._start.structure[NAME] for feature in lhs}
        if not {path, path.partition(".")[0]} & known:
            others = ", ".join(sorted(known - {NAME, SLASH})) or "none"
            raise DeduceError(f"no rule gives {self.backbone.start} the feature {path}; it has {others}")
        if self.has_terms and {path, path.partition(".")[0]} & self.meanings:
            logic()

    def unifier(self) -> Unifier:
        """Its unifications so far. They are forgotten when they have become very many."""
        if self.derived(_unifier).size > _MOST_REMEMBERED:
            del self._derived[_unifier]
        return self.derived(_unifier)

    def expansions(self) -> Iterator[Expansion]:
        from deduce.features.expansion import expansions

        return expansions(self, self.unifier())

    def feature_warnings(self) -> Iterator[tuple[int | None, str]]:
        from deduce.features.checks import broken_terms, feature_warnings, variable_warnings

        yield from feature_warnings(self._written, self._start.structure, self.meanings)
        yield from variable_warnings(self._written)
        yield from broken_terms(self._written) if has_logic() else ()

    def tag_for(self, symbol: str) -> str:
        return _name_in(symbol)

    @property
    def binarized(self) -> NoReturn:
        raise _needs_plain_rules("this", self)

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:  # type: ignore[override]
        for span in constraints.require + constraints.forbid:
            if span.label is not None and _name_in(span.label) not in self.backbone.nonterminals:
                raise DeduceError(f"the span {span} has a label that the grammar lacks")
            for feature in read_category(span.label, "the label").structure if span.label else ():
                if feature in self.meanings or feature not in self._features:
                    cause = (
                        "is computed only after parsing" if feature in self.meanings else "no left side has"
                    )
                    raise DeduceError(f"the span {span} asks for the feature {feature}, which {cause}")
        if self._tested_binders:
            announce(
                f"some rule tests {self._tested_binders[0]}, so its variables such as @x get no new names"
            )
        sentence = constraints.words_that_fit(Sentence.look_up(self, words, constraints.tags))
        rule_set = Unification(sentence, self.unifier())
        return Forest(_Cascade(search.engine, search.pruning, constraints, rule_set))

    def _as_model(self) -> BaseModel:
        return _FeatureModel(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            FeatureGrammar,
            (self._written, self._start, self.source),
            {"_shows_features": self._shows_features},
        )


def _unifier(grammar: Grammar) -> Unifier:
    assert isinstance(grammar, FeatureGrammar)
    return Unifier(grammar._written, grammar._start, grammar.meanings, grammar.source)


def _name_in(label: str) -> str:
    return label.partition("[")[0].partition("/")[0]


def _needs_plain_rules(purpose: str, grammar: Grammar) -> DeduceError:
    return DeduceError(
        f"{purpose} needs plain rules, and {grammar.source} has features; deduce cnf writes such rules"
    )


class _Names(dict[str, str | None]):
    """Each category shows by its name alone."""

    def __bool__(self) -> bool:
        return True

    def get(self, symbol: Any, default: Any = None) -> Any:
        return _name_in(symbol)


@frozen
class _WithMeanings(Display):
    """Trees whose labels have the meanings that the chart leaves out."""

    grammar: FeatureGrammar = field(kw_only=True)
    _numbers: Iterator[int] = field(factory=lambda: itertools.count(1), kw_only=True, eq=False)
    relabels = True

    def node_label(self, step: Derivation, label: str, children: Sequence[Tree | str]) -> str:
        if self.grammar.has_terms and not has_logic():
            announce(_NO_LOGIC)
            return label
        categories = [cast(Category, child.label) for child in children if isinstance(child, Tree)]
        return whole_category(as_written(step.edge.rule), categories, self.grammar.source, self._numbers)

    def as_in_chart(self, tree: Tree) -> Tree:
        return tree.fold(lambda node, children: Tree(self._less_meanings(node.label), children))

    def _less_meanings(self, label: str) -> str:
        _, structure, shared = read_category(label.translate(_FROM_BRACKETS), "the label")
        return Category.of(without(structure, self.grammar.meanings), shared)


@frozen(slots=False, eq=False)
class _Cascade(RuleSetCascade):
    rule_set: Unification
    nests: bool = True

    @cached_property
    def display(self) -> Display:
        grammar, words = cast(FeatureGrammar, self.rule_set.grammar), self.rule_set.words
        if not grammar._shows_features:
            return Display(words, _Names(), one_each=True)
        if grammar.meanings:
            return _WithMeanings(words, {}, one_each=True, grammar=grammar)
        return Display(words, {}, one_each=True)

    @cached_property
    def parses(self) -> Hypergraph:
        return Stored(None, {}) if self.rule_set.sentence.unknown else super().parses

    def known_labels(self) -> Container[str | None]:
        return set(self.rule_set.grammar.backbone.nonterminals)

    def cause_of_failure(self) -> tuple[str, str]:
        from deduce.features.diagnosis import clashes_in

        grammar, words, unifier = self.rule_set.grammar, self.rule_set.words, self.rule_set.unifier
        # A word that the grammar lacks has nothing but its tag to go by.
        needed = Constraints(tags=self.constraints.tags if Sentence.look_up(grammar, words).unknown else {})
        free = Unification(Sentence.look_up(grammar, words, needed.tags), unifier)
        if self.constraints and self.exact(constraints=Constraints(), rule_set=free).parses.proved():
            return UNMET_CONSTRAINTS
        names = Constraints(tags={at: _name_in(tag) for at, tag in needed.tags.items()})
        if not (plain := Search(self.engine.bottom_up()).parse(grammar.backbone, words, names)):
            status, message = plain.deduction.failure()
            return status, f"even with no features, {message}" if status == "no-parse" else message
        return "no-parse", clashes_in(free.sentence, unifier, self.max_memory)


@frozen
class _FeatureModel(GrammarModel):
    @property
    def name(self) -> str:
        return self.grammar.source

    @property
    def searched_grammar(self) -> None:
        return None

    def plain_rules(self, purpose: str) -> Grammar:
        return self.grammar.derived(Grammar.expanded)

    def require_searched_grammar(self, purpose: str) -> Grammar:
        raise _needs_plain_rules(purpose, self.grammar)
