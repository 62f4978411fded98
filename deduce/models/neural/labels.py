"""What the network chooses among: a chain of phrases for each span, and a tag for each word."""

from collections.abc import Iterable
from enum import Enum
from functools import cached_property

import numpy as np
from attrs import frozen

from deduce.models.neural.kernels import packing
from deduce.trees.tree import Tree

Chain = tuple[str, ...]
"""The labels of the phrases over one span, from the top down."""
NO_TAG = ""


class Part(Enum):
    """The items that no tree shows."""

    CHILDREN, FIRST, REST = packing.CHILDREN, packing.FIRST, packing.REST
    __hash__ = object.__hash__  # that of Enum runs in Python, and every item is hashed

    def __str__(self) -> str:
        return f"<{self.name.lower()}>"


def chains_and_tags(tree: Tree) -> tuple[dict[tuple[int, int], Chain], list[str]]:
    """The chains beneath a tree's root, by their spans, and its tags."""
    chains: dict[tuple[int, int], Chain] = {}
    tags = [NO_TAG] * len(tree.words())
    for node, start, end in tree.spans():
        if node is tree:
            continue
        if node.is_tag and end - start == 1:
            tags[start] = node.label
        else:
            chains[start, end] = (node.label, *chains.get((start, end), ()))
    return chains, tags


@frozen(slots=False)
class Labels:
    """A model's root label, chains and tags."""

    root: str
    chains: tuple[Chain, ...]
    """The chains, shortest first, from the empty one on. With each comes all of it but its top."""
    tags: tuple[str, ...]

    @classmethod
    def of(cls, root: str, chains: Iterable[Chain], tags: Iterable[str]) -> "Labels":
        ends = {chain[top:] for chain in chains for top in range(len(chain))} | {()}
        return cls(root, tuple(sorted(ends, key=lambda chain: (len(chain), chain))), tuple(sorted(set(tags))))

    @cached_property
    def chain_numbers(self) -> dict[Chain, int]:
        return {chain: number for number, chain in enumerate(self.chains)}

    @cached_property
    def phrases(self) -> frozenset[str]:
        return frozenset(label for chain in self.chains for label in chain)

    @cached_property
    def shape(self) -> packing.Chains:
        below = np.array([self.chain_numbers[chain[1:]] for chain in self.chains])
        no_tag = self.tags.index(NO_TAG) if NO_TAG in self.tags else -1
        return packing.Chains(below, max(len(self.chains[-1]), 1), no_tag)

    @cached_property
    def shown(self) -> dict[str, str | None]:
        """What a tree shows for each symbol, in the order of their numbers. A prime tells equal names apart."""
        shown: dict[str, str | None] = {}
        for chain in [(self.root,), *self.chains[1:], *((tag,) for tag in self.tags)]:
            name = "+".join(chain) or "<word>"
            while name in shown:
                name += "'"
            shown[name] = chain[0] or None
        return shown

    @cached_property
    def symbols(self) -> list[str | Part]:
        """The symbols by their numbers. Those of the parts are negative."""
        return [*self.shown, *sorted(Part, key=lambda part: part.value)]
