"""Coarse-to-fine: parse with smaller grammars first, and build only what they found likely."""

import math
from collections.abc import Callable, Mapping, Sequence

from attrs import evolve, frozen

from deduce.core.hypergraph import Hypergraph
from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.pruning.gate import Gate, Link
from deduce.pruning.projection import project, strip_annotations, strip_history
from deduce.rules.constraints import Constraints
from deduce.semirings import INSIDE, VITERBI, Semiring

CoarsePass = Callable[[Sentence, Constraints, Gate | None], Hypergraph]
"""Gives the parses of a sentence that meet the constraints and pass the gate."""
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

    def check(self, fine: Grammar) -> None:
        """Build the coarse grammars, or say why there are none."""
        fine.derived(_Links(tuple(self.levels)))

    def check_is_plain(self) -> None:
        """Refuse any setting but a threshold, for a model with its own levels."""
        if self.score != "posterior" or [(x.symbols, x.grammar) for x in self.levels] != [
            (strip_annotations, None)
        ]:
            raise DeduceError(
                "this model has its own levels and prunes by posteriors, so coarse-to-fine takes only a threshold"
            )

    def gate(self, sentence: Sentence, constraints: Constraints, parse: CoarsePass) -> Gate | None:
        """The verdict of the last level. None if some level has no parse, and so knows nothing."""
        gate, semiring = None, SCORES[self.score]
        for link in sentence.grammar.derived(_Links(tuple(self.levels))):
            coarse = constraints.words_that_fit(link.sentence(sentence, constraints.tags))
            parses = parse(coarse, link.constraints(constraints), gate)
            if not math.isfinite(parses.total(semiring)):
                return None
            gate = Gate(link, parses, semiring, math.log(self.threshold))
        return gate

    def wider(self) -> "CoarseToFine":
        return evolve(self, threshold=max(self.threshold / 100, 1e-300))

    def __str__(self) -> str:
        extras = [self.score] * (self.score != "posterior") + [f"{len(self.levels)} levels"] * (
            len(self.levels) > 1
        )
        return ", ".join([f"coarse-to-fine {self.threshold:g}", *extras])


@frozen
class _Links:
    levels: tuple[Level, ...]

    def __call__(self, fine: Grammar) -> list[Link]:
        links = []
        for coarse, finer in zip(self.levels, self.levels[1:]):
            images: dict[str, str] = {}
            for symbol in fine.nonterminals:
                if images.setdefault(finer.coarser(symbol), coarse.coarser(symbol)) != coarse.coarser(symbol):
                    raise DeduceError(
                        f"the levels are not nested, coarsest first: {finer.coarser(symbol)} is split again"
                    )
            links.append(
                Link(fine, coarse.coarser, fine.derived(coarse), fine.derived(finer), Level(images).coarser)
            )
        last = self.levels[-1]
        return [*links, Link(fine, last.coarser, fine.derived(last), fine, last.coarser)]
