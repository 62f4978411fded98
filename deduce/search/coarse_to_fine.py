"""Coarse-to-fine: parse with smaller grammars first, and build only what they found likely."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.rule import Rule
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints, Labels
from deduce.search.projection import counterparts, project, strip_annotations, strip_history
from deduce.semirings import INSIDE, VITERBI, Semiring

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array

SCORES: dict[str, Semiring[float]] = {"posterior": INSIDE, "max-marginal": VITERBI}


@frozen(eq=False)
class Level:
    """A coarse grammar. `symbols` maps the fine symbols to its own; by default annotations are stripped.

    Without `grammar`, it is the projection of the fine grammar.
    """

    symbols: Mapping[str, str] | Callable[[str], str] = strip_annotations
    grammar: Grammar | None = None

    def coarser(self, symbol: str) -> str:
        return self.symbols(symbol) if callable(self.symbols) else self.symbols.get(symbol, symbol)

    def __call__(self, fine: Grammar) -> Grammar:
        if self.grammar:
            return self.grammar
        if len({self.coarser(symbol) for symbol in fine.nonterminals}) == len(fine.nonterminals):
            raise DeduceError(
                f"{fine.source}: there is nothing to project: no two symbols share a coarse symbol, as NP^S and"
                " NP^VP would; give a symbol map (--coarse-map) or a coarse grammar (--coarse-grammar)"
            )
        return project(fine, self.coarser)


DEFAULT_LEVELS = (Level(), Level(strip_history))


@frozen
class CoarseToFine:
    """Keep the items whose coarse posterior or max-marginal passes `threshold`. `levels` run coarsest first.

    A threshold of 0 cuts nothing, which turns off the pruning that a model does by default.
    """

    threshold: float
    levels: Sequence[Level] = DEFAULT_LEVELS[:1]
    score: str = "posterior"

    def __attrs_post_init__(self) -> None:
        if not 0 <= self.threshold < 1:
            raise DeduceError(
                f"the coarse-to-fine threshold must be at least 0 and below 1, not {self.threshold:g}"
            )
        if self.score not in SCORES:
            raise DeduceError(f"the coarse score must be one of {', '.join(SCORES)}, not {self.score!r}")

    def require_only_threshold(self) -> None:
        """Refuse any setting but a threshold, for a model with its own levels."""
        if self.score != "posterior" or [(x.symbols, x.grammar) for x in self.levels] != [
            (strip_annotations, None)
        ]:
            raise DeduceError(
                "this model has its own levels and prunes by posteriors, so coarse-to-fine takes only a threshold"
            )

    def links(self, fine: Grammar) -> "list[CoarseGrammar]":
        """Each level's grammar, coarsest first. It raises an error if there can be none."""
        return fine.derived(_CoarseGrammars(tuple(self.levels)))

    def wider(self) -> "CoarseToFine":
        return evolve(self, threshold=max(self.threshold / 100, 1e-300))

    def __str__(self) -> str:
        parts = [f"coarse-to-fine {self.threshold:g}"]
        if self.score != "posterior":
            parts.append(self.score)
        if len(self.levels) > 1:
            parts.append(f"{len(self.levels)} levels")
        return ", ".join(parts)


class CoarseGrammar:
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
        """The coarse symbol's number for each finer symbol's, with -1 for none."""
        import numpy as np

        numbers = self._coarse.binarized.numbers
        images = map(self.symbols.get, self._finer.binarized.symbols)
        return np.array([-1 if image is None else numbers[image] for image in images], np.int32)

    def sentence(self, fine: Sentence, tagged: Iterable[int]) -> Sentence:
        """The sentence under the coarse grammar. A word with a given tag takes only that tag's coarse symbols."""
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
        return evolve(coarse, entries=tuple(entries), is_tagged=fine.is_tagged)

    def constraints(self, fine: Constraints) -> Constraints:
        return evolve(fine, labels=self._labels) if fine.on_spans else fine

    @cached_property
    def _labels(self) -> dict[str, Labels]:
        labels: dict[str, Labels] = {}
        for symbol in self._finest.nonterminals:
            coarse = self._of_finest(symbol)
            labels[coarse] = labels.get(coarse, frozenset()) | {self._finest.label(symbol)}
        return labels


@frozen
class _CoarseGrammars:
    levels: tuple[Level, ...]

    def __call__(self, fine: Grammar) -> list[CoarseGrammar]:
        links = []
        for coarse, finer in zip(self.levels, self.levels[1:]):
            images: dict[str, str] = {}
            for symbol in fine.nonterminals:
                if images.setdefault(finer.coarser(symbol), coarse.coarser(symbol)) != coarse.coarser(symbol):
                    raise DeduceError(
                        f"the levels are not nested, coarsest first: {finer.coarser(symbol)} is split again"
                    )
            links.append(
                CoarseGrammar(
                    fine, coarse.coarser, fine.derived(coarse), fine.derived(finer), Level(images).coarser
                )
            )
        last = self.levels[-1]
        return [*links, CoarseGrammar(fine, last.coarser, fine.derived(last), fine, last.coarser)]
