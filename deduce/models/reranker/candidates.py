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
    """The tag of its head word."""
    rule: str


class Candidates:
    """The best parses of a forest, and their roots as phrases."""

    def __init__(self, forest: Forest, count: int, heads: HeadRules) -> None:
        parses = list(itertools.islice(forest.readings(shares=False), count))
        self.parses = [parse for parse in parses if parse.logprob > -float("inf")]
        self._heads = heads
        self._packed: dict[tuple[object, ...], Phrase] = {}
        self._seen: dict[int, Phrase] = {}
        self.roots = [self._pack(parse.tree) for parse in limits.timed(self.parses)]

    @property
    def phrases(self) -> Sequence[Phrase]:
        """All distinct phrases, children before parents."""
        return list(self._packed.values())

    def _pack(self, root: Tree) -> Phrase:
        """A tree as a phrase. The parses of one forest share subtrees as objects, so most have been seen."""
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
                if isinstance(child, str):
                    done.append(self._phrase("", position, ()))
                    position = done[-1].end
                elif id(child) in self._seen:
                    done.append(self._seen[id(child)])
                    position = done[-1].end
                else:
                    stack.append((child, []))
                continue
            self._seen[id(node)], position = phrase, phrase.end
            stack.pop()
            if not stack:
                return phrase
            stack[-1][1].append(phrase)

    def _phrase(self, label: str, start: int, children: tuple[Phrase, ...]) -> Phrase:
        key = label, start, children
        if key in self._packed:
            return self._packed[key]
        if children:
            labels = [child.label for child in children]
            head = children[at := self._heads.head(label, labels)]
            rule = " ".join([label, "->", *labels])
            phrase = Phrase(label, start, children[-1].end, children, at, head.head, head.tag, rule)
        else:
            phrase = Phrase(label, start, start + 1, (), 0, start, label, label)
        self._packed[key] = phrase
        return phrase
