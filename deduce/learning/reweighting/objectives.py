"""What each method gets from a sentence: its share of the objective, and whose rules to count."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, cast

from deduce.core.hypergraph import Hypergraph
from deduce.errors import DeduceError, LimitError, collecting_caveats
from deduce.grammar.arrays import Array
from deduce.grammar.sentence import Sentence
from deduce.learning.reweighting.examples import Example
from deduce.learning.reweighting.gold import Gold, gold_in
from deduce.learning.reweighting.rule_index import RuleSpace
from deduce.parser import Parser
from deduce.semirings import INSIDE
from deduce.trees.tree import Tree

TOO_LARGE = "more than --max-length or --max-memory allows"


class Unusable(DeduceError):
    """The message says what is wrong with the sentence, in words that many sentences share.

    After a colon, it may go on with what is this sentence's own.
    """


class Weighted(NamedTuple):
    space: RuleSpace
    logweights: Array
    parser: Parser
    """With a grammar of these weights."""


class Evidence(NamedTuple):
    objective: float
    expected: Hypergraph | None = None
    """The parses whose expected counts are wanted."""
    observed: Iterable[tuple[Iterable[int], float]] = ()
    """Other counts: rules by their numbers, and how much each of them counts."""


Objective = Callable[[Weighted, Example], Evidence]


def likelihood(now: Weighted, example: Example) -> Evidence:
    """log P(words), over the parses in which no node crosses a given bracket."""
    crossing = example.crossing()
    parses = now.parser.parse(example.words, forbid=crossing).deduction.parses
    if parses.total(INSIDE) == -math.inf:
        raise Unusable(
            _lack(now.parser, example) or "no parse" + (" within its brackets" if crossing else "")
        )
    return Evidence(parses.finite_total(INSIDE), parses)


def conditional_likelihood(now: Weighted, example: Example) -> Evidence:
    """log P(tree | words). Its gradient is the tree's counts, less those that all the parses expect."""
    gold = _gold(example).derivations(now.logweights)
    parses = now.parser.parse(example.words).deduction.parses
    observed = cast(dict[Iterable[int], float], gold.expected_counts())
    return Evidence(gold.total(INSIDE) - parses.finite_total(INSIDE), parses, observed.items())


def mistake(now: Weighted, example: Example) -> Evidence:
    """1 if the best parse is wrong. Then the tree's rules count for it, and those of the best parse against."""
    gold = _gold(example)
    best = now.parser.parse(example.words).best()
    right = gold.derivations(now.logweights).best()
    assert best and right
    if best.tree == gold.tree:
        return Evidence(0)
    rewarded = [(cast(Iterable[int], step.edge.rule), 1.0) for step in right.steps()]
    return Evidence(1, None, [*rewarded, (now.space.numbers(best.rules), -1.0)])


def with_gold(space: RuleSpace, parser: Parser, example: Example) -> Example:
    """The last two objectives need this done first."""
    try:
        with collecting_caveats():
            forest = parser.parse(example.words)
            tree = parser.wrapped.normalized(cast(Tree, example.tree))
            gold = gold_in(forest, tree, space) if forest else None
    except LimitError:
        return example._replace(tree=None, obstacle=TOO_LARGE)
    obstacle = None if gold else _lack(parser, example) or "a tree that the grammar cannot build"
    return example._replace(tree=None, gold=gold, obstacle=obstacle)


def _gold(example: Example) -> Gold:
    if not example.gold:
        raise Unusable(example.obstacle)
    return example.gold


def _lack(parser: Parser, example: Example) -> str | None:
    sentence = Sentence.look_up(parser.grammar, parser.alternatives(example.words))
    return f"a word that the grammar lacks: {unknown[0].word!r}" if (unknown := sentence.unknown()) else None
