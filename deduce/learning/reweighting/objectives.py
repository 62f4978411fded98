"""What each method gets from a sentence: its term of the objective, and whose rules to count."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, cast

from deduce.core.hypergraph import Hypergraph
from deduce.errors import DeduceError, LimitError, collecting_caveats
from deduce.grammar.arrays import Array
from deduce.grammar.sentence import Sentence
from deduce.learning.reweighting.examples import Example
from deduce.learning.reweighting.gold import Gold, gold_in
from deduce.learning.reweighting.rule_index import RuleIndex
from deduce.parser import Parser
from deduce.semirings import INSIDE
from deduce.trees.tree import Tree

TOO_LARGE = "more than --max-length or --max-memory allows"


class Unusable(DeduceError):
    """A sentence cannot be learnt from.

    The message gives the reason in words that many sentences share. Details may follow a colon.
    """


class WeightedParser(NamedTuple):
    rule_index: RuleIndex
    logweights: Array
    parser: Parser
    """A parser whose grammar has these weights."""


class Contribution(NamedTuple):
    objective: float
    expected: Hypergraph | None = None
    """The parses whose expected counts are wanted."""
    observed: Iterable[tuple[Iterable[int], float]] = ()
    """Other counts: rules by their numbers, and how much each of them counts."""


Objective = Callable[[WeightedParser, Example], Contribution]


def likelihood(current: WeightedParser, example: Example) -> Contribution:
    """log P(words), over the parses in which no node crosses a given bracket."""
    crossing = example.crossing()
    parses = current.parser.parse(example.words, forbid=crossing).deduction.parses
    if parses.total(INSIDE) == -math.inf:
        no_parse = "no parse within its brackets" if crossing else "no parse"
        raise Unusable(_unknown_word(current.parser, example) or no_parse)
    return Contribution(parses.finite_total(INSIDE), parses)


def conditional_likelihood(current: WeightedParser, example: Example) -> Contribution:
    """log P(tree | words). Its gradient is the tree's counts, less those that all the parses expect."""
    gold = _gold(example).derivations(current.logweights)
    parses = current.parser.parse(example.words).deduction.parses
    observed = cast(dict[Iterable[int], float], gold.expected_counts())
    return Contribution(gold.total(INSIDE) - parses.finite_total(INSIDE), parses, observed.items())


def mistake(current: WeightedParser, example: Example) -> Contribution:
    """1 if the best parse is wrong. Then the tree's rules count for it, and those of the best parse against."""
    gold = _gold(example)
    best = current.parser.parse(example.words).best()
    right = gold.derivations(current.logweights).best()
    assert best and right
    if best.tree == gold.tree:
        return Contribution(0)
    rewarded = [(cast(Iterable[int], step.edge.rule), 1.0) for step in right.steps()]
    return Contribution(1, None, [*rewarded, (current.rule_index.numbers(best.rules), -1.0)])


def with_gold(index: RuleIndex, parser: Parser, example: Example) -> Example:
    """The example with its tree's derivations, which `conditional_likelihood` and `mistake` need."""
    try:
        with collecting_caveats():
            forest = parser.parse(example.words)
            tree = parser.wrapped.normalized(cast(Tree, example.tree))
            gold = gold_in(forest, tree, index) if forest else None
    except LimitError:
        return example._replace(tree=None, skip_reason=TOO_LARGE)
    skip_reason = None if gold else _unknown_word(parser, example) or "a tree that the grammar cannot build"
    return example._replace(tree=None, gold=gold, skip_reason=skip_reason)


def _gold(example: Example) -> Gold:
    if not example.gold:
        raise Unusable(example.skip_reason)
    return example.gold


def _unknown_word(parser: Parser, example: Example) -> str | None:
    sentence = Sentence.look_up(parser.grammar, parser.words_or_lattice(example.words))
    return f"a word that the grammar lacks: {unknown[0].word!r}" if (unknown := sentence.unknown) else None
