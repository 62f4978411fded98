"""`LexicalizedModel`: parsing with the head-driven model, and storing it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, cast

from attrs import frozen

from deduce import limits
from deduce.files.model_file import LONGEST_CHAIN, checked
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import OpenLexicon
from deduce.model import DefaultPruning, TrainedModel
from deduce.models.lexicalized.cascade import WIDEST, LexicalizedCascade
from deduce.models.lexicalized.events import BASE_NP, NO_TAG
from deduce.models.lexicalized.probabilities import Counts, Probabilities
from deduce.rules.constraints import Constraints
from deduce.search.grammar_cascade import look_up
from deduce.search.search import Search
from deduce.trees.heads import RankedHeads


@frozen(slots=False, eq=False, repr=False, getstate_setstate=True)  # a pickle leaves out what is cached
class LexicalizedModel(TrainedModel):
    """A head-driven model after Collins (1999). `train_lexicalized` makes one, and `load` opens one."""

    bare: Grammar
    """The coarse grammar: the default `pcfg` of the same trees. It also gives P(word | tag)."""
    heads: RankedHeads
    counts: Counts
    tallest: int
    """The most phrases over one span in any training tree."""
    kind = "lexicalized"
    default_pruning = DefaultPruning(0.03, sweep_thresholds=(WIDEST, 0.01, 0.03, 0.1, 0.3))

    def __repr__(self) -> str:
        return f"<LexicalizedModel {self.bare.source}: {sum(map(len, self.counts)):,} events>"

    @property
    def searched_grammar(self) -> Grammar:
        return self.bare

    @property
    def head_rules(self) -> RankedHeads:
        return self.heads

    @cached_property
    def labels(self) -> dict[str, str | None]:
        """What a tree shows for each symbol."""
        shown: dict[str, str | None] = {x: x for x in map(self.bare.label, self.bare.nonterminals) if x}
        if "NP" in shown:
            shown[BASE_NP] = "NP"
        if NO_TAG in self._tag_counts:
            shown[NO_TAG] = None
        return shown

    @cached_property
    def _split_counts(self) -> dict[str, float]:
        lexicon, counts = cast(OpenLexicon, self.bare.lexicon), dict.fromkeys(self.bare.tags, 0.0)
        for seen in lexicon.counts.values():
            for number, count in zip(seen[::2], seen[1::2]):
                counts[lexicon.tags[number].symbol] += count
        return counts

    @cached_property
    def _tag_counts(self) -> dict[str, float]:
        counts: dict[str, float] = {}
        for symbol, count in self._split_counts.items():
            tag = self.bare.label(symbol) or NO_TAG
            counts[tag] = counts.get(tag, 0.0) + count
        return counts

    @cached_property
    def splits(self) -> dict[str, float]:
        """P(a tag of the coarse grammar | the treebank's tag)."""
        totals = self._tag_counts
        return {s: n / totals[self.bare.label(s) or NO_TAG] for s, n in self._split_counts.items()}

    @cached_property
    def probabilities(self) -> Probabilities:
        with limits.off_the_clock():
            return Probabilities(self.counts, len(self.labels), len(self._tag_counts))

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        constraints, sentence = look_up(self.bare, words, constraints)
        return Forest(LexicalizedCascade(search.engine, search.pruning, constraints, sentence, self))

    def fields(self) -> dict[str, Any]:
        return {
            "bare": self.bare._fields(),
            "head_rules": self.heads._lines(),
            "tallest": self.tallest,
            "counts": self.counts._asdict(),
        }


def from_fields(fields: Mapping[str, Any], source: str) -> LexicalizedModel:
    coarse, counts = Grammar._from_fields(fields["bare"], source), Counts(**fields["counts"])
    checked(coarse.lexicon, OpenLexicon)
    for events in counts:
        checked(min(events.values()), int, 1)
        checked(sum(events.values()), int, 1, 1e15)
    heads = RankedHeads._from_table(*fields["head_rules"])
    return LexicalizedModel(coarse, heads, counts, checked(fields["tallest"], int, 1, LONGEST_CHAIN))
