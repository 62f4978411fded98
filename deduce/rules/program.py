"""A rule program as a rule set: the program with all its facts for one input."""

import functools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from deduce.core.edges import Hyperedge
from deduce.core.items import Constituent, Item, Term
from deduce.core.ruleset import PROGRAM, Inference, PremiseIndex, RuleSet, Step
from deduce.errors import DeduceError, announce, warn
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.programs.analysis import (
    check_arguments,
    has_one_root,
    kinds_beneath_goal,
    left_to_right,
    position_columns,
)
from deduce.programs.syntax import CONSTITUENT, FROM_GRAMMAR, FROM_SENTENCE, GOAL, Atom, Clause, Definition
from deduce.rules.facts import (
    ArrayFacts,
    Fact,
    Facts,
    grammar_facts,
    item_of,
    parts_of,
    program_facts,
    scanned_facts,
    word_facts,
)
from deduce.rules.lookahead import is_worth_looking_ahead
from deduce.rules.matching import ProgramIndex, ProgramInference, RuleName
from deduce.text.lattice import Lattice

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array

_WITH_RULES = ("empty", "unary", "binary", "last")
_OF_INPUT = ("word", "length", "scanned")


class Symbols:
    """A number for each argument that is no number. Both backends break ties by these."""

    def __init__(self, values: Iterable[Hashable]) -> None:
        self.values = [value for value in dict.fromkeys(values) if type(value) is not int]
        self.numbers = {value: number for number, value in enumerate(self.values)}

    def extended(self, facts: Iterable[Facts]) -> "Symbols":
        """These symbols, and then any others that the facts have."""
        known = self.numbers
        new = [
            value for own in facts for value in own.values() if type(value) is not int and value not in known
        ]
        return Symbols([*self.values, *new]) if new else self


class Prepared:
    """A program with the facts that are the same for every input: its own, and those of a grammar."""

    def __init__(self, definition: Definition, from_caller: frozenset[str], grammar: Grammar | None) -> None:
        self.definition = definition
        offered = [*FROM_SENTENCE, *(FROM_GRAMMAR if grammar else ())]
        self.built_in = [kind for kind in offered if kind in definition.given and kind not in from_caller]
        """The kinds that the sentence and the grammar are to give."""
        for kind, atom in definition.given.items():
            if kind not in self.built_in and kind not in from_caller:
                raise _not_given(atom, [*definition.arities, *offered])
        check_arguments(definition, self.built_in)
        if grammar and FROM_GRAMMAR.keys().isdisjoint(self.built_in):
            warn(f"{definition.source} uses none of a grammar's kinds, so the grammar has no effect")
        self.has_constituents = CONSTITUENT in kinds_beneath_goal(definition, with_sides=False)
        self.has_one_root = has_one_root(definition)
        self.facts = program_facts(definition)
        if grammar:
            kinds = (kind for kind in self.built_in if kind in FROM_GRAMMAR and kind != "scanned")
            self.facts += [grammar_facts(kind, grammar) for kind in kinds]
        symbols = Symbols([*(grammar.binarized.symbols if grammar else ()), *definition.constants])
        self.symbols = symbols.extended(self.facts)
        """A grammar's symbols keep the numbers that it gives them."""
        self.positions = position_columns(definition)
        labels = (atom.arguments[0] for atom in definition.atoms() if atom.kind == CONSTITUENT)
        self.numerals = [str(value) for name, value in labels if name is None and type(value) is int]
        """The numbers that stand as labels."""
        words = [
            atom.arguments for atom in definition.atoms() if atom.kind == "word" and "word" in self.built_in
        ]
        self.steps_by_one = any(end.variable and end.variable == start.variable for _, start, end in words)
        """Whether some rule takes a word to end one position after it starts."""
        self.inferences = [
            ProgramInference(number, rule, self._order(rule), None if grammar else rule)
            for number, rule in enumerate(definition.rules)
        ]

    def _order(self, rule: Clause) -> list[int]:
        """A grammar's rule comes first, as a derivation lists it before those beneath. The rest go left to right."""
        kinds = [premise.kind for premise in rule.premises]
        order = left_to_right(rule, self.positions if self.has_constituents else ())
        return sorted(order, key=lambda at: not (kinds[at] in _WITH_RULES and kinds[at] in self.built_in))


def _not_given(atom: Atom, known: Sequence[str]) -> DeduceError:
    from difflib import get_close_matches

    hint = f"write its facts in the program, or in Python give {atom.kind}=..."
    if len(FROM_GRAMMAR.get(atom.kind, "").split()) == len(atom.arguments) > 0:
        hint = "a grammar gives it, so name one as the model, and this program with --rules"
    elif near := get_close_matches(atom.kind, [kind for kind in known if kind != atom.kind], 1, 0.75):
        hint = f"did you mean {near[0]}? If not, {hint}"
    return atom.error(f"no rule proves {atom.kind}, and nobody gives it; {hint}")


@frozen
class _Preparing:
    """Makes a `Prepared` once for each grammar, or once for none."""

    definition: Definition
    from_caller: frozenset[str]

    def __call__(self, grammar: Grammar | None) -> Prepared:
        return Prepared(self.definition, self.from_caller, grammar)


@functools.lru_cache(16)
def _without_grammar(preparing: _Preparing) -> Prepared:
    return preparing(None)


@frozen(eq=False)
class ProgramRules:
    """A program with the facts that a caller has given. It makes the rule set for each input."""

    _definition: Definition
    _facts: Mapping[str, Facts] = field(factory=dict)
    kernel = PROGRAM

    def __call__(self, sentence: Sentence) -> "ProgramRuleSet":
        """The rule set for a sentence under its grammar."""
        return ProgramRuleSet(self._prepared(sentence.grammar), self._facts, sentence.words, sentence)

    def _over(self, words: Sequence[str]) -> "ProgramRuleSet":
        """The rule set for some words, with no grammar."""
        return ProgramRuleSet(self._prepared(None), self._facts, words)

    def _prepared(self, grammar: Grammar | None) -> Prepared:
        preparing = _Preparing(self._definition.without(self._facts), frozenset(self._facts))
        return grammar.derived(preparing) if grammar else _without_grammar(preparing)


class WithFactPosteriors:
    """A chart that can give the posteriors of many facts at once, without making an object of each."""

    def fact_posteriors(self, facts: Facts) -> "Sequence[float] | Array":
        raise NotImplementedError


class ProgramRuleSet(RuleSet):
    """A program over one input. Its facts are the axioms."""

    goal = Term(GOAL)
    kernel = PROGRAM

    def __init__(
        self,
        prepared: Prepared,
        from_caller: Mapping[str, Facts],
        words: Sequence[str],
        sentence: Sentence | None = None,
    ) -> None:
        self.prepared, self.words, self._sentence = prepared, words, sentence
        self.input_facts = [self._built_in(kind, sentence) for kind in prepared.built_in if kind in _OF_INPUT]
        """The facts of this input alone."""
        self.input_facts += [
            facts for kind, facts in from_caller.items() if kind in prepared.definition.given
        ]
        self.from_caller = from_caller
        for digits in (digits for digits in prepared.numerals if digits in self.symbols.numbers):
            raise DeduceError(
                f'the label {digits} could be confused with the string "{digits}"; write it in quotes'
            )
        if (
            isinstance(words, Lattice)
            and any(arc.end - arc.start > 1 for arc in words.arcs)
            and prepared.steps_by_one
        ):
            announce(
                "the program takes each word to be one position wide, so it misses some paths of this lattice"
            )
        for facts in (facts for facts in from_caller.values() if isinstance(facts, ArrayFacts)):
            if any(
                size < len(words) and (facts.kind, at) in prepared.positions
                for at, size in enumerate(facts.is_fact.shape)
            ):
                announce(f"the array for {facts.kind} is too small for the sentence, so it lacks some facts")

    def _built_in(self, kind: str, sentence: Sentence | None) -> Facts:
        if kind == "scanned" and sentence is not None:
            return scanned_facts(sentence)
        if kind == "word":
            return word_facts(self.words, self.prepared.definition)
        return Facts(kind, [Fact((len(self.words),))])

    @property
    def may_look_ahead(self) -> bool:
        """Whether a backend may skip the items that lead to no proof."""
        return self._sentence is not None and is_worth_looking_ahead(self._sentence)

    @property
    def facts(self) -> list[Facts]:
        return [*self.prepared.facts, *self.input_facts]

    @cached_property
    def symbols(self) -> Symbols:
        return self.prepared.symbols.extended(self.input_facts)

    @cached_property
    def weights_at_most_one(self) -> bool:  # type: ignore[override]
        rules = self.prepared.definition.rules
        return all(rule.logweight <= 0 for rule in rules) and all(
            step.logweight <= 0 for step in self.axioms()
        )

    def axioms(self) -> Iterator[Step]:
        for facts in self.facts:
            for arguments, logweight, rule in facts:
                yield Step(item_of(facts.kind, arguments), logweight, rule)

    def inferences(self) -> Iterable[Inference]:
        return self.prepared.inferences

    def _premise_index(self, can_remove: bool) -> PremiseIndex:
        return ProgramIndex(self.prepared.inferences)

    def stage(self, item: Item) -> int:
        return item.end - item.start if isinstance(item, Constituent) else -1

    def tie_break(self, edge: Hyperedge) -> Any:
        """Rules come as they are written, and then facts. The steps of one rule go by their antecedents."""
        if not isinstance(edge.inference, RuleName):
            return (len(self.prepared.inferences),)
        numbers = self.symbols.numbers
        arguments = (value for antecedent in edge.antecedents for value in parts_of(antecedent)[1])
        return edge.inference.number, *((0, x) if type(x) is int else (1, numbers[x]) for x in arguments)
