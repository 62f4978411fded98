"""What the reranker sees in a tree. Stored weights go by these names, so a template must never change.

A template names what it finds in one phrase, looking down only, and a tree has the features of all its phrases.
"""

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol, runtime_checkable

from deduce.errors import DeduceError
from deduce.models.reranker.candidates import Phrase
from deduce.text.tokens import spelled
from deduce.trees.punctuation import is_punctuation
from deduce.trees.tree import Tree

BASE_SCORE = "base score"
_LENGTH_BINS = (0, 1, 2, 3, 4, 6, 10, 20)
_CONJUNCTIONS = {"CC", "CONJP", "CCONJ", "KON"}


@runtime_checkable
class Feature(Protocol):
    """A feature of your own."""

    def features(self, tree: Tree) -> Mapping[str, float] | Iterable[str]:
        """Names with their values, or names that each count 1."""


class WordForms:
    """A sentence's words as features see them. Each list has one more entry, for what lies beyond either end."""

    def __init__(self, words: Sequence[str]) -> None:
        self.length = len(words)
        self.lower = [*(spelled(word).lower() for word in words), "<edge>"]
        self.shape = [*map(_shape, map(spelled, words)), "<edge>"]
        self.is_punct = [*map(is_punctuation, words), False]


def _shape(word: str) -> str:
    if not word[:1].isalnum():
        return word
    return "9" if word[0].isdigit() else "A" if word[0].isupper() else f"-{word[-2:]}"


def _binned(words: int) -> int:
    return _LENGTH_BINS[bisect.bisect(_LENGTH_BINS, words) - 1]


def rules(phrase: Phrase, words: WordForms) -> Iterator[str]:
    """Rules with their ancestors, with their head, and in parts."""
    yield f"rule {phrase.rule}"
    yield f"rule {phrase.rule} : tag {phrase.tag}"
    yield f"rule {phrase.rule} : word {words.lower[phrase.head]}"
    yield f"rule {phrase.label} : tags {' '.join([f'{child.label}/{child.tag}' for child in phrase.children])}"
    labels = ["^", *(child.label for child in phrase.children), "$"]
    for trio in zip(labels, labels[1:], labels[2:]):
        yield f"sisters {phrase.label} > {' '.join(trio)}"
    for child in phrase.children:
        if child.children:
            yield f"ancestors {phrase.label} > {child.rule}"
            yield f"ancestors {phrase.rule} > {child.rule}"
        for below in child.children:
            what = below.rule if below.children else f"{below.label} {words.lower[below.start]}"
            yield f"ancestors {phrase.label} > {child.label} > {what}"


def tags(phrase: Phrase, words: WordForms) -> Iterator[str]:
    """Each tag with its word and its parent, and with the words around it."""
    for child in phrase.children:
        if not child.children:
            tag, at = child.label, child.start
            yield f"word {tag} {words.lower[at]}"
            yield f"word {phrase.label} > {tag} {words.lower[at]}"
            yield f"word {phrase.label} > {tag} : shape {words.shape[at]}"
            yield f"word {tag} : after {words.lower[at - 1]}"
            yield f"word {tag} : before {words.lower[at + 1]}"


def head_pairs(phrase: Phrase, words: WordForms) -> Iterator[str]:
    """The head word with that of each modifier, and with the modifier's own last one: verb, preposition and noun."""
    head, head_child = words.lower[phrase.head], phrase.children[phrase.head_child]
    for child in phrase.children:
        if child is head_child:
            continue
        side = "right" if child.head > phrase.head else "left"
        word, link = words.lower[child.head], f"heads {phrase.label} {side} {child.label}"
        yield f"{link} : {head} {word}"
        yield f"{link} : {head} /{child.tag}"
        yield f"{link} : /{phrase.tag} {word}"
        yield f"{link} : {head_child.label}/{phrase.tag} /{child.tag}"
        distance = _binned(abs(child.head - phrase.head))
        yield f"{link} : /{phrase.tag} distance {distance}"
        yield f"{link} : {word} distance {distance}"
        if child.children and (last := child.children[-1]).head != child.head:
            yield f"{link} : /{phrase.tag} {word} then {words.lower[last.head]}"
            yield f"{link} : {head} {word} then /{last.tag}"


def conjuncts(phrase: Phrase, words: WordForms) -> Iterator[str]:
    """How alike neighbouring conjuncts are: in their heads, in length, and level by level."""
    if not any(child.label in _CONJUNCTIONS for child in phrase.children[1:]):
        return
    parts = [c for c in phrase.children if c.label not in _CONJUNCTIONS and not words.is_punct[c.head]]
    for a, b in itertools.pairwise(parts):
        longer = (b.end - b.start) - (a.end - a.start)
        yield f"conjuncts {phrase.label} : length {'+-'[longer < 0]}{_binned(abs(longer))} last {b is parts[-1]}"
        yield f"conjuncts {phrase.label} : tags {a.tag} {b.tag}"
        yield f"conjuncts : same head {words.lower[a.head] == words.lower[b.head]}"
        yield f"conjuncts : same shape {words.shape[a.head] == words.shape[b.head]}"
        yield f"conjuncts : same start {words.lower[a.start] == words.lower[b.start]}"
        ours, theirs = [a], [b]
        for depth in range(4):
            alike = [node.label for node in ours] == [node.label for node in theirs]
            yield f"conjuncts : depth {depth} alike {alike}"
            yield f"conjuncts {phrase.label} : depth {depth} alike {alike}"
            ours, theirs = ([child for node in level for child in node.children] for level in (ours, theirs))
            if not (alike and (ours or theirs)):
                break


def heaviness(phrase: Phrase, words: WordForms) -> Iterator[str]:
    """A phrase's length with its place, since long phrases tend to come last, or before punctuation."""
    size = _binned(phrase.end - phrase.start)
    yield f"heavy {phrase.label} {size} : left {_binned(words.length - phrase.end)} mark {words.is_punct[phrase.end]}"
    yield f"heavy {phrase.rule} : {size}"
    for child in phrase.children:
        if child.children:
            last = child is phrase.children[-1]
            yield f"heavy {phrase.label} > {child.label} {_binned(child.end - child.start)} last {last}"


def edges(phrase: Phrase, words: WordForms) -> Iterator[str]:
    """The words at a phrase's edges, inside and out, and where its children meet."""
    label, lower, shape = phrase.label, words.lower, words.shape
    before, first, last, after = phrase.start - 1, phrase.start, phrase.end - 1, phrase.end
    for name, at in (("before", before), ("first", first), ("last", last), ("after", after)):
        yield f"edge {label} {name} {lower[at]}"
        yield f"edge {label} {name} : shape {shape[at]}"
        yield f"edge {phrase.rule} : {name} {lower[at]}"
    yield f"edge {label} : around {shape[before]} {shape[after]}"
    yield f"edge {label} : opens {shape[before]} {shape[first]}"
    yield f"edge {label} : closes {shape[last]} {shape[after]}"
    for a, b in itertools.pairwise(phrase.children):
        yield f"edge {label} > {a.label} {b.label} : {lower[a.end - 1]} |"
        yield f"edge {label} > {a.label} {b.label} : | {lower[b.start]}"
        yield f"edge {label} > {a.label} {b.label} : tags {_leaf(a, -1).label} | {_leaf(b, 0).label}"


def _leaf(phrase: Phrase, side: int) -> Phrase:
    while phrase.children:
        phrase = phrase.children[side]
    return phrase


TEMPLATES = (rules, tags, head_pairs, conjuncts, heaviness, edges)


def phrase_features(phrase: Phrase, words: WordForms) -> list[str]:
    if not phrase.children:
        return []
    return ["phrases", *(name for template in TEMPLATES for name in template(phrase, words))]


def tree_features(
    root: Phrase, tree: Tree, logprob: float, words: WordForms, own: Iterable[Feature]
) -> dict[str, float]:
    """The features that no one phrase shows. Right branching is the depth of the last word, punctuation aside."""
    depth = 0
    while spoken := [child for child in root.children if not words.is_punct[child.head]]:
        root, depth = spoken[-1], depth + 1
    found = {BASE_SCORE: logprob, "right branching": depth}
    for feature in own:
        found |= {f"{feature_name(feature)}: {name}": value for name, value in _values(feature, tree).items()}
    return found


def feature_name(feature: Feature) -> str:
    return type(feature).__name__


def _values(feature: Feature, tree: Tree) -> dict[str, float]:
    try:
        given = feature.features(tree)
        given = [given] if isinstance(given, str) else given
        values = {str(name): float(value) for name, value in Counter(given).items()}
    except Exception as error:
        raise DeduceError(
            f"the feature {feature_name(feature)} failed: {type(error).__name__}: {error}"
        ) from error
    if wrong := [name for name, value in values.items() if not math.isfinite(value)]:
        raise DeduceError(f"the feature {feature_name(feature)} gave {wrong[0]} the value {values[wrong[0]]}")
    return values
