"""From a fine question to a coarse one, and from its answer back to the items that may be built."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Constituent, Item
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.rule import Rule
from deduce.grammar.sentence import Sentence
from deduce.pruning.projection import counterparts
from deduce.rules.constraints import Constraints, Labels, merged
from deduce.semirings import Semiring

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array


class Link:
    """One level's grammar, with its symbol for each of the finest grammar's, and for each of the next finer one's."""

    def __init__(
        self,
        finest: Grammar,
        of_finest: Callable[[str], str],
        coarse: Grammar,
        finer: Grammar,
        of_finer: Callable[[str], str],
    ) -> None:
        self._finest, self._of_finest, self._coarse, self._finer = finest, of_finest, coarse, finer
        self.symbols = counterparts(finer, coarse, of_finer)

    @cached_property
    def groups(self) -> "Array":
        """`symbols` by number, with -1 for none."""
        import numpy as np

        numbers = self._coarse.binarized.numbers
        images = map(self.symbols.get, self._finer.binarized.symbols)
        return np.array([-1 if image is None else numbers[image] for image in images], np.int32)

    def sentence(self, fine: Sentence, tagged: Iterable[int]) -> Sentence:
        """The same words. One whose tag was given takes just the coarse symbols of its fine ones."""
        coarse = Sentence.look_up(self._coarse, fine.words)
        entries = list(coarse.entries)
        for position in tagged:
            own = {rule.lhs: rule for rule in entries[position].rules}
            given = {self._of_finest(rule.lhs): rule for rule in fine.entries[position].rules}
            entries[position] = Entry.of(
                own.get(symbol) or Rule(symbol, rule.rhs, rule.weight)
                for symbol, rule in given.items()
                if symbol in self._coarse.binarized.numbers
            )
        return evolve(coarse, entries=tuple(entries))

    def constraints(self, fine: Constraints) -> Constraints:
        return evolve(fine, labels=self._labels) if fine.on_spans else fine

    @cached_property
    def _labels(self) -> dict[str, Labels]:
        labels: dict[str, Labels] = {}
        for symbol in self._finest.nonterminals:
            coarse = self._of_finest(symbol)
            labels[coarse] = labels.get(coarse, frozenset()) | {self._finest.label(symbol)}
        return labels


@frozen(slots=False, eq=False)
class Gate:
    """Which items of a finer grammar one level's parses allow."""

    link: Link
    parses: Hypergraph
    semiring: Semiring[float]
    cutoff: float

    @cached_property
    def _marginals(self) -> dict[Item, float]:
        return merged(self.parses.marginals(self.semiring).items(), self.semiring.plus)

    def marginal(self, symbol: ChartSymbol, start: int, end: int) -> float:
        image = self.link.symbols.get(symbol)
        if image is None or start == end:
            return 0.0
        return self._marginals.get(Constituent(image, start, end), -math.inf)

    def admits(self, item: Constituent) -> bool:
        return self.marginal(*item) > self.cutoff
