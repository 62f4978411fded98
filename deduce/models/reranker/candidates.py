"""A sentence's best trees, packed: a phrase that several of them have is made, and weighed, once."""

import itertools
from collections.abc import Sequence

from attrs import frozen

from deduce import limits
from deduce.forest.forest import Forest
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree


@frozen(eq=False)
class Phrase:
    """A node with all that is beneath it. A word without a tag has the label ""."""

    label: str
    start: int
    end: int
    children: "tuple[Phrase, ...]"
    head_child: int
    head: int
    """The position of its head word."""
    tag: str
    """That of its head word."""
    rule: str


class Candidates:
    def __init__(self, forest: Forest, count: int, heads: HeadRules) -> None:
        parses = list(itertools.islice(forest.readings(shares=False), count))
        self.parses = [parse for parse in parses if parse.logprob > -float("inf")]
        self._heads = heads
        self._packed: dict[tuple[object, ...], Phrase] = {}
        self._seen: dict[int, Phrase] = {}
        self.roots = [self._pack(parse.tree) for parse in limits.timed(self.parses)]

    @property
    def phrases(self) -> Sequence[Phrase]:
        """Children before parents."""
        return list(self._packed.values())

    def _pack(self, root: Tree) -> Phrase:
        """The parses of one forest share subtrees as objects, so most have been seen."""
        stack: list[tuple[Tree, list[Phrase]]] = [(root, [])]
        position = 0
        while True:
            node, done = stack[-1]
            if len(node.children) == 1 and isinstance(node.children[0], str):
                phrase = self._phrase(node.label, position, ())
            elif len(done) == len(node.children):
                phrase = self._phrase(node.label, done[0].start, tuple(done))
            else:
                child = node.children[len(done)]
                if isinstance(child, Tree) and id(child) not in self._seen:
                    stack.append((child, []))
                    continue
                done.append(
                    self._phrase("", position, ()) if isinstance(child, str) else self._seen[id(child)]
                )
                position = done[-1].end
                continue
            self._seen[id(node)], position = phrase, phrase.end
            stack.pop()
            if not stack:
                return phrase
            stack[-1][1].append(phrase)

    def _phrase(self, label: str, start: int, children: tuple[Phrase, ...]) -> Phrase:
        key = label, start, children
        if key not in self._packed and children:
            labels = [child.label for child in children]
            head = children[at := self._heads.head(label, labels)]
            rule = " ".join([label, "->", *labels])
            self._packed[key] = Phrase(
                label, start, children[-1].end, children, at, head.head, head.tag, rule
            )
        elif key not in self._packed:
            self._packed[key] = Phrase(label, start, start + 1, (), 0, start, label, label)
        return self._packed[key]
