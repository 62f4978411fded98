"""Collins's Model 1 as a rule set. h is a head word with its tag, and a dot marks the side on which a phrase grows.

axioms    [t, i, i+1, h]   for each tag t of the word h

           [H, i, j, h]
project   ---------------                       P(H | A, h)
          [A•, i, j, h]

          [A•, i, k, h]   [M, k, j, m]                                  [A•, i, j, h]
right     ----------------------------          P(M, m | site)   turn   -------------   P(STOP | site)
                 [A•, i, j, h]                                          [•A, i, j, h]

          [M, i, k, m]   [•A, k, j, h]                                  [•A, i, j, h]
left      ----------------------------          P(M, m | site)   close  -------------   P(STOP | site)
                 [•A, i, j, h]                                           [A, i, j, h]

          [ROOT, 0, n, h]
finish    ---------------                       P(ROOT, h)
               goal

A site is A, H, h, the side, the distance and the label above A.
A modifier must not outrank H as a head, so each tree has one derivation.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from attrs import frozen

from deduce.core.items import Constituent
from deduce.core.ruleset import Inference, Premise, RuleSet, Step
from deduce.models.lexicalized.events import ADJACENT, BASE_NP, LEFT, NO_TAG, RIGHT, TOP, Site, label_of
from deduce.models.lexicalized.mask import ParentMask
from deduce.models.lexicalized.probabilities import Probabilities
from deduce.trees.heads import RankedHeads


class Head(NamedTuple):
    """A word of the sentence under one of its tags."""

    position: int
    word: str
    tag: str
    given_tag: float
    """P(word | tag)."""


class _Headed(NamedTuple):
    symbol: str
    start: int
    end: int
    head: Head
    above: str
    """The label of the phrase that it is made for."""
    height: int = 0
    """How many phrases have this very span, here and beneath. A bound on it keeps the parses finite."""


class Headed(_Headed, Constituent):  # type: ignore[misc]
    """A complete constituent, [A, i, j, h]."""

    @property
    def name(self) -> str:
        above = f"^{self.above}" if self.above else ""
        return label_of(self.symbol) + above + (f"[{self.head.word}/{self.head.tag}]" if self.height else "")

    def __str__(self) -> str:
        return f"[{label_of(self.symbol)}, {self.start}, {self.end}, {self.head.word}/{self.head.tag}]"


class Incomplete(NamedTuple):
    """A phrase that still takes modifiers, [A•, i, j, h] or [•A, i, j, h]."""

    label: str
    start: int
    end: int
    head: Head
    site: Site
    height: int
    lacks_phrase: bool
    """Whether it is an NP, and no base NP, that has only tags so far."""

    def __str__(self) -> str:
        dotted = f"{self.label}•" if self.site.side == RIGHT else f"•{self.label}"
        return f"[{dotted}, {self.start}, {self.end}, {self.head.word}/{self.head.tag}]"


@frozen
class HeadDriven(RuleSet):
    probabilities: Probabilities
    heads: RankedHeads
    tagged_words: Sequence[Head]
    mask: ParentMask
    tallest: int
    goal = "goal"

    def axioms(self) -> Iterator[Step]:
        for head in self.tagged_words:
            for above in self.mask.parents.get(span := (head.tag, head.position, head.position + 1), ()):
                yield Step(Headed(*span, head, above))

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.project, Premise(Headed))
        yield Inference(self.right, Premise(Incomplete, self.wants_right), Premise(Headed, self.offers_right))
        yield Inference(self.turn, Premise(Incomplete, self.wants_right))
        yield Inference(self.left, Premise(Headed, self.offers_left), Premise(Incomplete, self.wants_left))
        yield Inference(self.close, Premise(Incomplete, self.wants_left))
        yield Inference(self.finish, Premise(Headed))

    def project(self, child: Headed) -> Iterator[Step]:
        label, head, height = child.above, child.head, child.height
        for above in self.mask.above(label, child.start, child.end):
            for symbol in (label, BASE_NP) if label == "NP" and not height else (label,):
                site = Site(symbol, RIGHT, ADJACENT, child.symbol, head.tag, head.word, above)
                lacks_phrase = symbol == "NP" and not height
                phrase = Incomplete(label, child.start, child.end, head, site, height + 1, lacks_phrase)
                yield Step(phrase, self.probabilities.head_child(site))

    def right(self, phrase: Incomplete, modifier: Headed) -> Iterator[Step]:
        if self.mask.may_cover(phrase.label, phrase.site.above, phrase.start, modifier.end):
            yield from self._attach(phrase, modifier, phrase.start, modifier.end)

    def turn(self, phrase: Incomplete) -> Iterator[Step]:
        if self.mask.may_end(phrase.label, phrase.site.above, phrase.start, phrase.end):
            site = phrase.site._replace(side=LEFT, distance=ADJACENT)
            yield Step(phrase._replace(site=site), self.probabilities.stop(phrase.site))

    def left(self, modifier: Headed, phrase: Incomplete) -> Iterator[Step]:
        if self.mask.may_end(phrase.label, phrase.site.above, modifier.start, phrase.end):
            yield from self._attach(phrase, modifier, modifier.start, phrase.end)

    def close(self, phrase: Incomplete) -> Iterator[Step]:
        label, start, end, head, site, height, lacks_phrase = phrase
        is_tag = site.head_child == NO_TAG and end - start == 1
        is_allowed = self.mask.allows((label, site.above), start, end) and height <= self.tallest
        repeats = height > 1 and label_of(site.head_child) == label  # training makes one phrase of the two
        if is_allowed and not (lacks_phrase or is_tag or repeats):
            complete = Headed(site.parent, start, end, head, site.above, height)
            yield Step(complete, self.probabilities.stop(site))

    def finish(self, root: Headed) -> Iterator[Step]:
        if root.above == TOP.parent and root.height:
            yield Step(self.goal, self._as_modifier(root, TOP))

    def _attach(self, phrase: Incomplete, modifier: Headed, start: int, end: int) -> Iterator[Step]:
        label, _, _, head, site, _, lacks_phrase = phrase
        rank = self.heads.rank(label, label_of(modifier.symbol), modifier.head.position)
        if rank < self.heads.rank(label, label_of(site.head_child), head.position):
            return
        if not (site.parent == BASE_NP and modifier.height):
            onward = site._replace(distance=modifier.symbol)
            grown = Incomplete(label, start, end, head, onward, 1, lacks_phrase and not modifier.height)
            yield Step(grown, self._as_modifier(modifier, site))

    def _as_modifier(self, item: Headed, site: Site) -> float:
        head = item.head
        return self.probabilities.modifier(site, item.symbol, head.tag, head.word, head.given_tag)

    def wants_right(self, phrase: Incomplete) -> Iterable[Hashable]:
        return [(phrase.label, phrase.end)] if phrase.site.side == RIGHT else ()

    def wants_left(self, phrase: Incomplete) -> Iterable[Hashable]:
        return [(phrase.label, phrase.start)] if phrase.site.side == LEFT else ()

    def offers_right(self, modifier: Headed) -> Iterable[Hashable]:
        return [(modifier.above, modifier.start)]

    def offers_left(self, modifier: Headed) -> Iterable[Hashable]:
        return [(modifier.above, modifier.end)]
