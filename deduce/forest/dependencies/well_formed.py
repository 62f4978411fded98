"""Which phrases a listed reading may have.

A trained model gives some weight to nearly any tree. Its second is often its first less a bracket, with a determiner
directly under a verb phrase, say. That tree has other dependencies, but no linguist would list it.
"""

import functools
import re
from collections.abc import Sequence
from pathlib import Path

from deduce.trees.punctuation import PENN_MARKS, PENN_TAGS
from deduce.trees.tree import Bracket, Tree

_PUNCTUATION = PENN_MARKS | {"NFP"}
_FIXED_TAGS = _PUNCTUATION | {"CC", "SYM", "AFX", "LS"}
"""A word has one of these in every reading, or in none."""
_SYMBOL = re.compile(r"<\w+>|[A-Z$][\w$:]*|,")
_SPACE = r"\ "


class Phrases:
    """A test of the phrases of one sentence."""

    def kind(self, node: Bracket, children: Sequence[Bracket]) -> str | None:
        """What its parent sees of a node, given the same of its children. None if it is ill formed."""
        raise NotImplementedError


class PennPhrases(Phrases):
    """Goes by `penn_phrases.txt`. A node of the best tree that breaks these rules may stay, but gets no more tags."""

    def __init__(self, best: Tree) -> None:
        self._excused: dict[Bracket, set[int]] = {}
        self._words, self._tags, spans = best.words(), best.tags(), best.spans()

        def excusing(node: Tree, children: list[Bracket | str]) -> Bracket:
            bracket = Bracket(node.label, *next(spans)[1:])
            if not (
                kind := self.kind(bracket, nodes := [own for own in children if not isinstance(own, str)])
            ):
                self._excused[bracket] = _tags_among(nodes)
            return bracket._replace(label=kind or node.label)

        best.fold(excusing)

    def kind(self, node: Bracket, children: Sequence[Bracket]) -> str | None:
        if not children and node.end == node.start + 1:
            return self._kind_of_tag(node.label, node.start)
        kind = penn_kind(node.label, tuple([child.label for child in children]))
        is_excused = kind is None and node in self._excused and _tags_among(children) <= self._excused[node]
        return node.label if is_excused else kind

    def _kind_of_tag(self, tag: str, at: int) -> str | None:
        if tag != self._tags[at] and _FIXED_TAGS.intersection([tag, self._tags[at]]):
            return None
        word = self._words[at].lower()
        if tag == "DT" and word not in ("the", "a", "an", "every", "no"):
            return "DT:pronoun"
        return "RB:not" if tag == "RB" and word in ("not", "n't", "n’t") else tag


def _tags_among(children: Sequence[Bracket]) -> set[int]:
    return {child.start for child in children if child.label.partition(":")[0] in PENN_TAGS}


class NoRaisedWords(Phrases):
    """For other treebanks: a word of the best tree may not leave its phrase for a higher one with another label."""

    def __init__(self, best: Tree) -> None:
        self._nodes = {Bracket(node.label, start, end) for node, start, end in best.spans()}
        self._parents: dict[Bracket, str] = {}
        for node, at, _ in best.spans():
            for child in node.children:
                if isinstance(child, Tree) and child.is_tag:
                    self._parents[Bracket(child.label, at, at + 1)] = node.label
                at += len(child.words()) if isinstance(child, Tree) else 1

    def kind(self, node: Bracket, children: Sequence[Bracket]) -> str | None:
        has_risen = any(self._parents.get(child, node.label) != node.label for child in children)
        return None if has_risen and node in self._nodes else node.label


def phrases_like(best: Tree) -> Phrases:
    """The test that suits a trained model, to judge by its best tree of the sentence."""
    return PennPhrases(best) if PENN_TAGS.issuperset(best.tags()) else NoRaisedWords(best)


@functools.lru_cache(100_000)
def penn_kind(label: str, children: tuple[str, ...]) -> str | None:
    row = "".join(", " if child in _PUNCTUATION else f"{child} " for child in children)
    return next((kind for kind, pattern in _penn_rules().get(label, ()) if pattern.fullmatch(row)), None)


@functools.cache
def _penn_rules() -> dict[str, list[tuple[str, re.Pattern[str]]]]:
    rules: dict[str, list[tuple[str, re.Pattern[str]]]] = {}
    named: dict[str, str] = {",": r",\ "}

    def pattern(symbol: re.Match[str]) -> str:
        # A phrase that was excused has no kind, and stands for any.
        label, colon, kind = symbol[0].partition(":")
        kinds = r"(?::\w+)?" if not colon else f"(?::{kind})" + ("?" if label in ("VP", "S") else "")
        return f"(?:{named.get(symbol[0]) or rf'(?:,{_SPACE})*+{re.escape(label)}{kinds}{_SPACE}'})"

    for line in Path(__file__).with_name("penn_phrases.txt").read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            name, expression = line.split(None, 1)
            expression = _SYMBOL.sub(pattern, expression)
            if name.startswith("<"):
                named[name] = expression
            else:
                whole = re.compile(rf"(?:{expression})(?:,\ )*", re.VERBOSE)
                rules.setdefault(name.partition(":")[0], []).append((name, whole))
    return rules
