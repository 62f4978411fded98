"""The captions of the page that steps: its semiring, helper items, dropped items and outcome."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from deduce.core.chart import Chart
from deduce.core.items import Constituent, Item, Term
from deduce.features.categories import DottedRule
from deduce.forest.deduction import Loss
from deduce.forest.forest import Forest
from deduce.grammar.binarize import Prefix
from deduce.grammar.rule import Word
from deduce.parser import Parser
from deduce.render.values import probability_text
from deduce.rules.dotted import Dotted, Wanted
from deduce.search.beam import Beam
from deduce.search.cascade import Cascade
from deduce.search.masks import masks_of
from deduce.semirings import BOOLEAN, COUNTING, ENTROPY, INSIDE, VITERBI, KBest, Semiring

_MERITS = {
    "context": "an item's weight × a figure for how well its symbol fits between the neighbouring words",
    "prior": "an item's weight × how common its symbol is",
    "inside": "an item's weight",
}


class SemiringCaption(NamedTuple):
    name: str
    meaning: str = ""
    """What an item's value is."""
    plus: str = "⊕"
    has_best: bool = False
    """Whether its sum chooses among the ways."""


def semiring_caption(semiring: Semiring[Any]) -> SemiringCaption:
    if isinstance(semiring, KBest):
        return SemiringCaption("k-best", f"the weights of its {semiring.k} best derivations", has_best=True)
    known: list[tuple[Semiring[Any], SemiringCaption]] = [
        (VITERBI, SemiringCaption("viterbi", "the weight of its best derivation", "max", has_best=True)),
        (INSIDE, SemiringCaption("inside", "the total weight of its derivations", "+")),
        (COUNTING, SemiringCaption("counting", "the number of its derivations", "+")),
        (ENTROPY, SemiringCaption("entropy", "the entropy of its derivations, in bits")),
        (BOOLEAN, SemiringCaption("boolean")),
    ]
    unknown = SemiringCaption(type(semiring).__name__.lstrip("_"))
    return next((caption for own, caption in known if own is semiring), unknown)


def helper_caption(item: Item) -> str:
    """What an item stands for that is no node of a tree."""
    match item:
        case Constituent(symbol=Prefix()):
            return "A helper in angle brackets is the first children of a longer rule, which CKY builds two at a time."
        case Constituent(symbol=Word()):
            return "A helper in quotes is a word that stands beside other symbols in a rule."
        case Constituent(symbol=DottedRule()):
            return "A helper with a dot is a rule that is found as far as the dot. Its variables' values are in braces."
        case Dotted():
            return "A helper with a dot is a rule that is found as far as the dot. Rules that begin alike share one."
        case Wanted():
            return "A helper with a question mark says that something to the left could use that symbol here."
    return "A helper is a step on the way to a constituent, and no tree shows it."


def merit_captions(parser: Parser) -> Iterator[str]:
    """What each pruner judges an item by."""
    if parser.effective_pruning.coarse_to_fine:
        yield "For coarse-to-fine, the merit is how likely the item is in the parses of a coarser grammar."
    for pruner in parser.effective_pruning.choosers:
        if isinstance(pruner, Beam):
            figure = pruner.merit if parser.wrapped.searched_grammar else "inside"
            yield f"For {pruner}, the merit is {_MERITS[figure]}."
        else:
            yield "Unless a pruner has a method judge, the merit is the weight, and the cut-off is the least it kept."


def drop_captions(cascade: Cascade, dropped: Sequence[Item]) -> Iterator[str]:
    """Why each of these items was proved and yet kept out of the chart."""
    masks = masks_of(cascade.constraints)
    losses = cascade.losses(dropped) if cascade.pruned else [None] * len(dropped)
    for item, loss in zip(dropped, losses):
        if not cascade.pruned or not all(mask.admits(item) for mask in masks):
            yield "dropped by the constraints, which do not allow it over that span"
        else:
            yield loss_caption(loss) if loss else "dropped with an item that the pruned search needs for it"


def loss_caption(loss: Loss) -> str:
    """A loss with its scores as weights, since the page shows no logs."""
    if loss.score is None or loss.cutoff is None or loss.cutoff == math.inf:
        return f"dropped by {loss.pruner}: {loss.reason}"
    merit, cutoff = probability_text(loss.score), probability_text(loss.cutoff)
    if loss.score > loss.cutoff:
        return f"dropped by {loss.pruner}, although its merit {merit} is above the cut-off {cutoff}"
    relation = "ties with" if loss.score == loss.cutoff else "is below"
    return f"dropped by {loss.pruner}: its merit {merit} {relation} the cut-off {cutoff}"


def outcome_captions(cascade: Cascade, chart: Chart, loss: Loss | None) -> Iterator[str]:
    """Why there is no parse, or what the goal's value leaves out. `loss` is the first of the exact best parse."""
    forest = Forest(cascade)
    if forest.status == "pruned":
        yield "Pruning lost every parse."
    elif forest.message:
        unused = list(_unused_words(chart)) if forest.status != "unknown-word" else []
        yield from unused or [f"There is no parse: {forest.message}."]
    elif cascade.constraints.require:
        yield "The value may include derivations that lack a required span."
    if loss:
        yield f"The best parse was lost when {loss.symbol} [{loss.start},{loss.end}] was {loss_caption(loss)}."


def _unused_words(chart: Chart) -> Iterator[str]:
    """A program has no lexicon, so its unknown words are those that no step takes."""
    edges = (edge for own in chart.pushed.values() for edge in own)
    used = {item for edge in edges for item in edge.antecedents + edge.conditions}
    for item in chart.popped:
        match item:
            case Term("word", (word, int(start), _)) if item not in used:
                yield f"Nothing follows from word {start + 1}, {Word(str(word))}."
