"""The parses of a compiled chart that have the required spans."""

import math
from collections.abc import Sequence

from deduce.backends.cky.derivations.graph import CompiledChart
from deduce.backends.cky.derivations.values import KernelValues
from deduce.backends.cky.exhaustive.passes import Passes
from deduce.core.edges import Hyperedge
from deduce.core.items import Item
from deduce.rules.constraints import Constraints, requiring


class WithRequiredSpans(KernelValues):
    def __init__(self, loose: CompiledChart, constraints: Constraints) -> None:
        """No item of `loose` crosses a required span."""
        passes = loose.passes
        super().__init__(Passes(passes.sentence, passes.max_memory, passes.mask, constraints))
        self._edges = requiring(loose.edges, constraints)

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        score = self.inside(self.support)
        return [edge for edge in self._edges(item) if -math.inf not in map(score, edge.antecedents)]
