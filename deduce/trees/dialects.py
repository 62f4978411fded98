"""The ways in which treebanks differ from the Penn Treebank, each as a step that undoes the difference."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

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
_ODD_SUFFIX = re.compile(r"[A-Z]+([*:;#~_])[^\W\d_]")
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
        self._odd_suffix: re.Match[str] | None = None
        self._has_warned_of_suffix = False

    def node(self, label: str, children: list[Tree | str]) -> Tree:
        """Make a node. Most files have no odd ones, and their trees need no second look."""
        if label not in self._labels and children and not isinstance(children[0], str):
            self._labels.add(label)
            self._odd_suffix = self._odd_suffix or _ODD_SUFFIX.match(label)
        if label == "VERSION":
            self._is_odd = True
        elif len(children) != 1:
            self._is_odd = self._is_odd or not children or str in map(type, children)
        elif label == TRACE:
            self._marks_traces = True
        elif isinstance(word := children[0], str) and (label in _NOTES or word == "0" or not word.isalnum()):
            self._is_odd = self._is_odd or label in _NOTES or bool(re.match(r"\*|0$|\d+=|\W-\W", word))
        return Tree(label, children)

    def normalized(self, trees: Iterable[tuple[Place, Tree]]) -> Iterator[tuple[Place, Tree]]:
        """The trees with the dialect undone. The first of an odd file wait, since a heading may not show it."""
        waiting: list[tuple[Place, Tree]] = []
        try:
            for number, (place, tree) in enumerate(trees):
                self._warn_of_odd_suffix(place)
                if number < _FIRST_TREES and self._is_odd:
                    self._normalized(place, tree)
                    waiting.append((place, tree))
                    continue
                yield from self._released(waiting)
                yield place, self._normalized(place, tree) if self._is_odd else tree
        except DeduceError:
            yield from self._released(waiting)
            raise
        yield from self._released(waiting)

    def _warn_of_odd_suffix(self, place: Place) -> None:
        if (found := self._odd_suffix) and not self._has_warned_of_suffix:
            self._has_warned_of_suffix = True
            warn(
                f"{place}: what follows {found[1]} in a label such as {found.string} is kept, since only - and ="
                " begin a function tag"
            )

    def _released(self, waiting: list[tuple[Place, Tree]]) -> Iterator[tuple[Place, Tree]]:
        while waiting:
            place, tree = waiting.pop(0)
            yield place, self._normalized(place, tree)

    def _normalized(self, place: Place, tree: Tree) -> Tree:
        if not tree.children:
            return tree
        survey = _surveyed(tree)
        if survey.words and all(_POSITION.fullmatch(word) for word, _ in survey.words):
            raise place.error(f"its words have positions, as in {tree.words()[0]}, so {DISCONTINUOUS}")
        for warning, test, step in _DIALECTS:
            if (
                warning not in self._steps
                and not (step is _mark_traces and self._marks_traces)
                and test(survey)
            ):
                self._steps[warning] = step
                warn(f"{place}: {warning}; --as-written turns that off")
            if warning in self._steps:
                survey = _surveyed(survey.tree.fold(step))
        if not self._lacks_tags and _lacks_tags(survey):
            self._lacks_tags = True
            warn(f"{place}: the words have no tags, so a phrase of one word counts as its tag")
        return survey.tree


class _Survey(NamedTuple):
    """What the tests of the dialects ask of a tree, so that one walk serves them all."""

    tree: Tree
    nodes: list[Tree]
    leaves: list[Tree]
    """The preterminals that are not traces."""
    words: list[tuple[str, str]]
    """Each word with the label above it."""


def _surveyed(tree: Tree) -> _Survey:
    nodes = list(tree.subtrees())
    leaves = [node for node in nodes if node.is_tag and node.label != TRACE]
    words = [(child, node.label) for node in nodes for child in node.children if isinstance(child, str)]
    return _Survey(tree, nodes, leaves, words)


def _is_note(node: Tree | str, parent: Tree) -> bool:
    """Whether a node is metadata. ID is also a common tag, so it counts only under a root without a label."""
    return isinstance(node, Tree) and node.label in _NOTES and (node.label != "ID" or not parent.label)


def _has_notes(survey: _Survey) -> bool:
    beside = not survey.tree.label and any(_is_note(child, survey.tree) for child in survey.tree.children)
    return beside or any(n.label == "CODE" and str(n.children[0])[0] in "<{" for n in survey.leaves)


def _drop_notes(node: Tree, children: list[Tree | str]) -> Tree:
    kept = [child for child in children if not _is_note(child, node)]
    rest = Tree(node.label, kept)
    return rest if len(kept) == len(children) else remove_empty_nodes(rest)


def _has_untagged_traces(survey: _Survey) -> bool:
    return any(
        _SURELY_A_TRACE.fullmatch(word)
        or (word in ("*", "0") and "-" in tag and _HOLDS_TRACES.fullmatch(tag))
        for word, tag in survey.words
    ) or any(leaf.children == ("0",) and leaf.label == "C" for leaf in survey.leaves if not survey.tree.label)


def _mark_traces(node: Tree, children: list[Tree | str]) -> Tree:
    def is_trace(word: str) -> bool:
        if word == "0":  # among other words, it is more likely a number
            return len(children) == 1 or category(node.label) == "SBAR"
        return bool(_PERHAPS_A_TRACE.fullmatch(word) or _SURELY_A_TRACE.fullmatch(word))

    if node.label == TRACE or _NUMERALS_AND_SIGNS.fullmatch(node.label):
        return node
    return Tree(node.label, [Tree(TRACE, [c]) if isinstance(c, str) and is_trace(c) else c for c in children])


def _is_untagged_mark(node: Tree) -> bool:
    return not node.children and bool(node.label) and is_punctuation(node.label)


def _has_untagged_marks(survey: _Survey) -> bool:
    return any(map(_is_untagged_mark, survey.nodes))


def _tag_marks(node: Tree, children: list[Tree | str]) -> Tree:
    return Tree(node.label, [node.label] if _is_untagged_mark(node) else children)


def _are_lemmas(pairs: Sequence[Sequence[str]], survey: _Survey) -> bool:
    """Whether nearly every word has a second part, which often resembles it."""
    alike = sum(word[:2].lower() == lemma[:2].lower() for word, lemma in pairs)
    return len(pairs) >= 0.8 * len(survey.leaves) and 2 * alike >= len(pairs) > 1


def _has_lemmas(survey: _Survey) -> bool:
    return _are_lemmas([leaf.words() for leaf in survey.leaves if len(leaf.children) == 2], survey)


def _drop_lemmas(node: Tree, children: list[Tree | str]) -> Tree:
    return Tree(node.label, children[:1] if node.is_tag and len(children) == 2 else children)


def _halves(word: str) -> tuple[str, str]:
    """Split at the middle hyphen, since a word and its lemma both have any others."""
    hyphens = [at for at in range(1, len(word) - 1) if word[at] == "-"]
    at = hyphens[(len(hyphens) - 1) // 2] if hyphens else len(word)
    return word[:at], word[at + 1 :]


def _has_joined_lemmas(survey: _Survey) -> bool:
    pairs = (_halves(str(leaf.children[0])) for leaf in survey.leaves)
    return _are_lemmas([(word, lemma) for word, lemma in pairs if lemma], survey) and len(survey.leaves) > 2


def _drop_joined_lemmas(node: Tree, children: list[Tree | str]) -> Tree:
    is_word = node.is_tag and node.label != TRACE
    return Tree(node.label, [_halves(str(word))[0] for word in children] if is_word else children)


def _lacks_tags(survey: _Survey) -> bool:
    words = [word for word, tag in survey.words if tag != TRACE]
    return len(words) > 3 and 2 * sum(len(leaf.children) == 1 for leaf in survey.leaves) < len(words)


_TRACES = "words such as *T*-1 and 0 are read as traces"
_JOINED_LEMMAS = "what follows the hyphen in each word is read as a lemma, and left out"
_DIALECTS: list[tuple[str, Callable[[_Survey], bool], Step]] = [
    ("ID and CODE nodes are left out", _has_notes, _drop_notes),
    (_TRACES, _has_untagged_traces, _mark_traces),
    ("the second word under each tag is read as a lemma, and left out", _has_lemmas, _drop_lemmas),
    (_JOINED_LEMMAS, _has_joined_lemmas, _drop_joined_lemmas),
    (_TRACES, _has_untagged_traces, _mark_traces),  # again, for those that a lemma has hidden
    ("a mark alone in its brackets is read as a word", _has_untagged_marks, _tag_marks),
]
"""Each difference's warning, its test, and the step that undoes it."""
