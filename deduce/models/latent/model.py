"""`LatentModel`: parsing with latent grammars, describing their states, and storing them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from attrs import asdict, evolve, frozen

from deduce import limits
from deduce.backends.jit.first_use import compile_on_another_core
from deduce.errors import DeduceError, announce
from deduce.files.model_file import checked
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.model import DefaultPruning, TrainedModel
from deduce.models.latent import serialization
from deduce.models.latent.cascade import LatentCascade
from deduce.models.latent.counts import Counts
from deduce.models.latent.export import State, describe, to_grammar
from deduce.models.latent.items import Items
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.weights import Smoothing, Weights
from deduce.rules.constraints import Constraints
from deduce.search.grammar_cascade import look_up
from deduce.search.search import Search


@frozen(slots=False, eq=False, repr=False, getstate_setstate=True)  # a pickle leaves out what is cached
class LatentModel(TrainedModel):
    """One or more latent grammars over the same coarse grammar. `train_latent` makes one, and `load` opens one."""

    skeleton: Skeleton
    grammars: Sequence[Counts]
    smoothing: Smoothing = Smoothing()
    kind = "latent"
    default_pruning = DefaultPruning(1e-4, sweep_thresholds=(0.0, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6))

    def __repr__(self) -> str:
        return f"<LatentModel {self.searched_grammar.source}: {len(self.grammars)} of {self.grammars[0].rounds} rounds>"

    @property
    def searched_grammar(self) -> Grammar:
        return self.skeleton.coarse

    @cached_property
    def items(self) -> Items:
        return Items(self.skeleton)

    @cached_property
    def weights(self) -> list[Weights]:
        """Each grammar's weights, which a pickle leaves out."""
        with limits.off_the_clock():
            return [Weights(self.skeleton, counts, self.smoothing) for counts in self.grammars]

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        compile_on_another_core("deduce.models.latent.kernels.warm_up", "_anchor")
        constraints, sentence = look_up(self.searched_grammar, words, constraints)
        return Forest(LatentCascade(search.engine, search.pruning, constraints, sentence, self))

    def states(self, *labels: str, top: int = 5, grammar: int = 1) -> list[State]:
        """The likeliest words and rules of each state of these labels, or of all. Grammars are counted from 1."""
        skeleton, count = self.skeleton, len(self.grammars)
        if not 1 <= grammar <= count:
            raise DeduceError(f"the model's grammars run from 1 to {count}, so there is no {grammar}")
        numbers = {skeleton.coarse.label(symbol) or symbol: n for symbol, n in skeleton.numbers.items()}
        if unknown := [label for label in labels if label not in numbers]:
            raise DeduceError(f"the model has no label {unknown[0]}; it has {' '.join(sorted(numbers))}")
        symbols = [numbers[label] for label in labels or sorted(numbers)]
        return describe(skeleton, self.grammars[grammar - 1], symbols, top)

    def to_grammar(self) -> Grammar:
        """The first grammar as plain rules."""
        count = len(self.grammars)
        which = f"the first of the model's {count} grammars" if count > 1 else "the latent grammar"
        announce(f"this uses {which} as plain rules, less the unlikely ones that smoothing adds")
        return self._plain

    def plain_rules(self, purpose: str) -> Grammar:
        return self.to_grammar()

    @cached_property
    def _plain(self) -> Grammar:
        with limits.off_the_clock():
            [first] = evolve(self, grammars=self.grammars[:1]).weights
            return to_grammar(self.skeleton, self.grammars[0], first)

    def fields(self) -> dict[str, Any]:
        return {
            **serialization.skeleton_fields(self.skeleton),
            "smoothing": asdict(self.smoothing),
            "grammars": [serialization.counts_fields(counts, self.skeleton) for counts in self.grammars],
        }


@limits.no_collection()
def from_fields(fields: Mapping[str, Any], source: str) -> LatentModel:
    skeleton = serialization.read_skeleton(fields, source)
    smoothing = Smoothing(**{name: checked(x, int | float) for name, x in fields["smoothing"].items()})
    checked(max(smoothing.rules, smoothing.words), int | float, 0, 1)
    checked(len(fields["grammars"]), int, 1)
    return LatentModel(
        skeleton, [serialization.read_counts(counts, skeleton) for counts in fields["grammars"]], smoothing
    )
