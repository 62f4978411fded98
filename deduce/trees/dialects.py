"""The ways in which treebanks differ from the Penn Treebank, each as a step that undoes the difference."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from deduce.errors import DeduceError, Place, warn
from deduce.trees.brackets import DISCONTINUOUS
from deduce.trees.cleaning import TRACE, category, remove_empty_nodes
from deduce.trees.punctuation import is_punctuation
from deduce.trees.tree import Tree

_NOTES = ("ID", "CODE", "METADATA", "VERSION")
_PRONOUNS = "(?i:con|exp|pro|arb|speaker|hearer)"
_SURELY_A_TRACE = re.compile(
    rf"\*(T|ICH|CL|EXP|RNR|PPA|NOT|OP|U|\?|0|{_PRONOUNS}(\+{_PRONOUNS})*)\*(-\w+)*|\*-\d+"
)
_PERHAPS_A_TRACE = re.compile(r"\*[\w+]+\*([-=]\w+)*|\*([-=]\d+)*|0")
_ODD_ENDING = re.compile(r"[A-Z]+([*:;#~_])[^\W\d_]")
_HOLDS_TRACES = re.compile(r"(W?NP|WH[A-Z]+|WAD[JV]P|WPP|WQP|C|SBAR)([-=].+)?")
_NUMERALS_AND_SIGNS = re.compile(r"NUM.*|CD|CARD|SYM|NFP|LS|PUNCT?|FW|\W+")
_POSITION = re.compile(r"\d+=.+")
_FIRST_TREES = 20
Step = Callable[[Tree, list[Tree | str]], Tree]


class Dialect:
    """What one file has shown of itself so far. A guess, once made, holds for the rest of the file."""

    def __init__(self) -> None:
        self._is_odd = self._marks_traces = self._lacks_tags = False
        self._steps: dict[str, Step] = {}
        self._labels: set[str] = set()
        self._odd_ending: re.Match[str] | None = None
        self._has_named_ending = False

    def node(self, label: str, children: list[Any]) -> Tree:
        """Make a node. Most files have no odd ones, and their trees need no second look."""
        if label not in self._labels and children and not isinstance(children[0], str):
            self._labels.add(label)
            self._odd_ending = self._odd_ending or _ODD_ENDING.match(label)
        if label == "VERSION":
            self._is_odd = True
        elif len(children) != 1:
            self._is_odd = self._is_odd or not children or str in map(type, children)
        elif label == TRACE:
            self._marks_traces = True
        elif isinstance(word := children[0], str) and (label in _NOTES or word == "0" or not word.isalnum()):
            self._is_odd = self._is_odd or label in _NOTES or bool(re.match(r"\*|0$|\d+=|\W-\W", word))
        return Tree(label, children)

    def plain(self, trees: Iterable[tuple[Place, Tree]]) -> Iterator[tuple[Place, Tree]]:
        """The first trees of an odd file wait, since a heading can be too short to show the dialect."""
        waiting: list[tuple[Place, Tree]] = []
        try:
            for number, (place, tree) in enumerate(trees):
                self._name_odd_ending(place)
                if number < _FIRST_TREES and self._is_odd:
                    self._undone(place, tree)
                    waiting.append((place, tree))
                    continue
                yield from self._released(waiting)
                yield place, self._undone(place, tree) if self._is_odd else tree
        except DeduceError:
            yield from self._released(waiting)
            raise
        yield from self._released(waiting)

    def _name_odd_ending(self, place: Place) -> None:
        if (found := self._odd_ending) and not self._has_named_ending:
            self._has_named_ending = True
            warn(
                f"{place}: what follows {found[1]} in a label such as {found.string} is kept, since only - and ="
                " begin a function tag"
            )

    def _released(self, waiting: list[tuple[Place, Tree]]) -> Iterator[tuple[Place, Tree]]:
        while waiting:
            place, tree = waiting.pop(0)
            yield place, self._undone(place, tree)

    def _undone(self, place: Place, tree: Tree) -> Tree:
        if not tree.children:
            return tree
        seen = _look_at(tree)
        if seen.words and all(_POSITION.fullmatch(word) for word, _ in seen.words):
            raise place.error(f"its words have positions, as in {tree.words()[0]}, so {DISCONTINUOUS}")
        for what, shows, step in _DIALECTS:
            if what not in self._steps and not (step is _mark_traces and self._marks_traces) and shows(seen):
                self._steps[what] = step
                warn(f"{place}: {what}; --as-written turns that off")
            if what in self._steps:
                seen = _look_at(seen.tree.fold(step))
        if not self._lacks_tags and _lacks_tags(seen):
            self._lacks_tags = True
            warn(f"{place}: the words have no tags, so a phrase of one word counts as its tag")
        return seen.tree


class _Seen(NamedTuple):
    """What the tests of the dialects ask of a tree, so that one walk serves them all."""

    tree: Tree
    nodes: list[Tree]
    leaves: list[Tree]
    """The preterminals that are not traces."""
    words: list[tuple[str, str]]
    """Each word with the label above it."""


def _look_at(tree: Tree) -> _Seen:
    nodes = list(tree.subtrees())
    leaves = [node for node in nodes if node.is_tag and node.label != TRACE]
    words = [(child, node.label) for node in nodes for child in node.children if isinstance(child, str)]
    return _Seen(tree, nodes, leaves, words)


def _is_note(node: Tree | str, parent: Tree) -> bool:
    """An ID counts only beside the sentence, in a root without a label, since it is also a common tag."""
    return isinstance(node, Tree) and node.label in _NOTES and (node.label != "ID" or not parent.label)


def _has_notes(seen: _Seen) -> bool:
    beside = not seen.tree.label and any(_is_note(child, seen.tree) for child in seen.tree.children)
    return beside or any(n.label == "CODE" and str(n.children[0])[0] in "<{" for n in seen.leaves)


def _drop_notes(node: Tree, children: list[Tree | str]) -> Tree:
    kept = [child for child in children if not _is_note(child, node)]
    return (
        Tree(node.label, children)
        if len(kept) == len(children)
        else remove_empty_nodes(Tree(node.label, kept))
    )


def _has_bare_traces(seen: _Seen) -> bool:
    return any(
        _SURELY_A_TRACE.fullmatch(word)
        or (word in ("*", "0") and "-" in tag and _HOLDS_TRACES.fullmatch(tag))
        for word, tag in seen.words
    ) or any(leaf.children == ("0",) and leaf.label == "C" for leaf in seen.leaves if not seen.tree.label)


def _mark_traces(node: Tree, children: list[Tree | str]) -> Tree:
    def is_trace(word: str) -> bool:
        if word == "0":  # among other words, it is more likely a number
            return len(children) == 1 or category(node.label) == "SBAR"
        return bool(_PERHAPS_A_TRACE.fullmatch(word) or _SURELY_A_TRACE.fullmatch(word))

    if node.label == TRACE or _NUMERALS_AND_SIGNS.fullmatch(node.label):
        return node
    return Tree(node.label, [Tree(TRACE, [c]) if isinstance(c, str) and is_trace(c) else c for c in children])


def _is_bare_mark(node: Tree) -> bool:
    return not node.children and bool(node.label) and is_punctuation(node.label)


def _tag_marks(node: Tree, children: list[Tree | str]) -> Tree:
    return Tree(node.label, [node.label] if _is_bare_mark(node) else children)


def _are_lemmas(pairs: list[Any], seen: _Seen) -> bool:
    """Nearly every word must have a second part, and these must often resemble them."""
    alike = sum(word[:2].lower() == lemma[:2].lower() for word, lemma in pairs)
    return len(pairs) >= 0.8 * len(seen.leaves) and 2 * alike >= len(pairs) > 1


def _has_lemmas(seen: _Seen) -> bool:
    return _are_lemmas([leaf.children for leaf in seen.leaves if len(leaf.children) == 2], seen)


def _drop_lemmas(node: Tree, children: list[Tree | str]) -> Tree:
    return Tree(node.label, children[:1] if node.is_tag and len(children) == 2 else children)


def _halves(word: str) -> tuple[str, str]:
    """At the middle hyphen, since a word and its lemma both have any others."""
    hyphens = [at for at in range(1, len(word) - 1) if word[at] == "-"]
    at = hyphens[(len(hyphens) - 1) // 2] if hyphens else len(word)
    return word[:at], word[at + 1 :]


def _has_joined_lemmas(seen: _Seen) -> bool:
    pairs = (_halves(str(leaf.children[0])) for leaf in seen.leaves)
    return _are_lemmas([(word, lemma) for word, lemma in pairs if lemma], seen) and len(seen.leaves) > 2


def _drop_joined_lemmas(node: Tree, children: list[Tree | str]) -> Tree:
    is_word = node.is_tag and node.label != TRACE
    return Tree(node.label, [_halves(str(word))[0] for word in children] if is_word else children)


def _lacks_tags(seen: _Seen) -> bool:
    words = [word for word, tag in seen.words if tag != TRACE]
    return len(words) > 3 and 2 * sum(len(leaf.children) == 1 for leaf in seen.leaves) < len(words)


_TRACES = "words such as *T*-1 and 0 are read as traces"
_DIALECTS: list[tuple[str, Callable[[_Seen], bool], Step]] = [
    ("ID and CODE nodes are left out", _has_notes, _drop_notes),
    (_TRACES, _has_bare_traces, _mark_traces),
    ("the second word under each tag is read as a lemma, and left out", _has_lemmas, _drop_lemmas),
    (
        "what follows the hyphen in each word is read as a lemma, and left out",
        _has_joined_lemmas,
        _drop_joined_lemmas,
    ),
    (_TRACES, _has_bare_traces, _mark_traces),  # again, for those that a lemma has hidden
    (
        "a mark alone in its brackets is read as a word",
        lambda seen: any(map(_is_bare_mark, seen.nodes)),
        _tag_marks,
    ),
]
