"""Head rules, which say what child gives a constituent its head word, and the dependencies that follow."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple, Self

from deduce.errors import DeduceError, announce
from deduce.files import reading
from deduce.trees.brackets import escape, unescape
from deduce.trees.cleaning import WRAPPERS, category
from deduce.trees.labels import RichLabel
from deduce.trees.punctuation import PENN_MARKS, PENN_TAGS, is_punctuation
from deduce.trees.tree import Tree

_SEARCHES = ("left", "right", "left-any", "right-any", "first", "last")
_ANY_PARENT = "*"
_MOST_UNKNOWN = 0.2  # of the labels that heads are chosen by
_UNIVERSAL = {
    "ADJ": "JJ JJR JJS AFX",
    "ADP": "IN RP",
    "ADV": "RB RBR RBS WRB",
    "AUX": "MD",
    "CCONJ": "CC",
    "DET": "DT PDT WDT",
    "INTJ": "UH",
    "NOUN": "NN NNS",
    "NUM": "CD",
    "PART": "POS TO",
    "PRON": "EX PRP PRP$ WP WP$",
    "PROPN": "NNP NNPS",
    "PUNCT": ", . : `` '' -LRB- -RRB- HYPH",
    "SCONJ": "",
    "SYM": "SYM $ #",
    "VERB": "VB VBD VBG VBN VBP VBZ",
}
_UPOS = {tag: universal for universal, tags in _UNIVERSAL.items() for tag in [universal, *tags.split()]}


class Dependency(NamedTuple):
    word: str
    tag: str
    head: int
    """The head word's position counted from 1, or 0 for the root."""


class HeadRules:
    """A table of head rules. `HeadRules.load()` is Collins's; its file shows the format."""

    def __init__(self, lines: Iterable[reading.Line]) -> None:
        self._table: dict[str, list[tuple[str, list[str]]]] = {}
        for line in lines:
            fields = line.text.split()
            if len(fields) < 2 or fields[1] not in _SEARCHES:
                raise line.place.error(f"expected a parent, one of {', '.join(_SEARCHES)}, and labels", 0)
            for parent in fields[0].split(","):
                self._table.setdefault(parent, []).append((fields[1], fields[2:]))

    @staticmethod
    def load(path: reading.PathLike | None = None, encoding: str | None = None) -> "HeadRules":
        """Read a table of head rules, by default Collins's."""
        return _read(path, encoding) if path else _collins()

    @classmethod
    @lru_cache(8)
    def _from_table(cls, *lines: str) -> Self:
        return cls(reading.string_lines("\n".join(lines), "its head rules"))

    def _lines(self) -> list[str]:
        """The table, as a model file keeps it."""
        table = self._table
        return [" ".join([parent, search, *labels]) for parent in table for search, labels in table[parent]]

    def __repr__(self) -> str:
        return f"HeadRules({self._table})"

    def head(self, parent: str, children: Sequence[str]) -> int:
        """The position of the head among children with these labels."""
        order: Sequence[int] = range(len(children))
        for search, labels in self._table.get(parent) or self._table.get(_ANY_PARENT, []):
            order = range(len(children))[:: 1 if search.startswith(("left", "first")) else -1]
            if search in ("left", "right"):
                found = (i for label in labels if label in children for i in order if children[i] == label)
            else:
                found = (i for i in (order if search.endswith("any") else order[:1]) if children[i] in labels)
            if (position := next(found, None)) is not None:
                break
        else:
            position = next((i for i in order if children[i] not in PENN_MARKS), order[0])
        # Of two conjuncts, the first is the head.
        if position > 1 and children[position - 1] == "CC":
            return next((i for i in range(position - 2, -1, -1) if children[i] not in PENN_MARKS), position)
        return position

    def checking(self, trees: Iterable[Tree]) -> Iterator[Tree]:
        """Pass trees through, and at the end say so if their labels are not the ones that these rules are for."""
        listed = (label for lines in self._table.values() for _, labels in lines for label in labels)
        known = {*self._table, *listed}
        if len(known & PENN_TAGS) > len(PENN_TAGS) / 3:
            known |= PENN_TAGS
        met: Counter[str] = Counter()
        for tree in trees:
            met.update(label for node in tree.subtrees() for label in self._consulted(node))
            yield tree
        unknown = Counter({label: count for label, count in met.items() if label not in known})
        if known != {_ANY_PARENT} and unknown.total() > _MOST_UNKNOWN * met.total():
            commonest = ", ".join(label for label, _ in unknown.most_common(5))
            announce(
                f"the head rules do not know labels such as {commonest}, so heads are arbitrary; give --head-rules"
            )

    def _consulted(self, node: Tree) -> Iterator[str]:
        """The labels that the choice of this node's head goes by."""
        if len(node.children) < 2 or node.is_tag or node.label in WRAPPERS:
            return
        yield (parent := category(node.label))
        if parent not in self._table or any(labels for _, labels in self._table[parent]):
            for child in node.children:
                if isinstance(child, Tree) and not (child.is_tag and is_punctuation("".join(child.words()))):
                    yield category(child.label)

    def _head_child(self, node: Tree, candidates: list[int]) -> int:
        children = (node.children[i] for i in candidates)
        labels = [category(child.label) if isinstance(child, Tree) else "" for child in children]
        return candidates[self.head(category(node.label), labels)]

    def dependencies(self, tree: Tree) -> list[Dependency]:
        """Each word depends on the head word of the lowest constituent that it does not head."""
        heads: list[int] = []
        opened: list[tuple[Tree, list[int | None]]] = []  # with the head word of each child so far
        for node in tree.walk():
            if isinstance(node, Tree):
                opened.append((node, []))
            elif node is not None:
                opened[-1][1].append(len(heads))
                heads.append(0)
            else:
                parent, below = opened.pop()
                nonempty = [i for i, word in enumerate(below) if word is not None]
                head = below[self._head_child(parent, nonempty)] if nonempty else None
                for word in below:
                    if word is not None and head is not None and word != head:
                        heads[word] = head + 1
                if opened:
                    opened[-1][1].append(head)
        return [Dependency(*fields) for fields in zip(tree.words(), tree.tags(), heads)]

    def lexicalize(self, tree: Tree) -> Tree:
        """The tree with each phrase's head word in its label, as in `VP[ate]`."""

        def label(node: Tree, children: list[tuple[Tree, str] | str]) -> tuple[Tree, str]:
            words = [child if isinstance(child, str) else child[1] for child in children]
            nonempty = [i for i, word in enumerate(words) if word]
            word = words[self._head_child(node, nonempty)] if nonempty else ""
            own = escape(node.label) if isinstance(node.label, RichLabel) else node.label
            name = f"{own}[{word}]" if word and not (node.is_tag and len(words) == 1) else node.label
            return Tree(name, [child if isinstance(child, str) else child[0] for child in children]), word

        return tree.fold(label)[0]


class MarkedHeads(HeadRules):
    """Heads of trees that `lexicalize` has marked. The head is a child with the marked word; rules break ties."""

    def __init__(self, rules: HeadRules) -> None:
        self._table, self._rules = rules._table, rules

    def head(self, parent: str, children: Sequence[str]) -> int:
        return self._rules.head(parent, children)

    def _head_child(self, node: Tree, candidates: list[int]) -> int:
        label, word = _label_and_word(node)
        nodes = [_label_and_word(child) for child in node.children]
        candidates = [i for i in candidates if nodes[i][1] == word] or candidates
        return candidates[self.head(category(label), [category(nodes[i][0]) for i in candidates])]


def _label_and_word(node: Tree | str) -> tuple[str, str]:
    if isinstance(node, str):
        return "", unescape(node)
    if node.is_tag and len(node.children) == 1:
        return node.label, unescape(str(node.children[0]))
    label, _, word = node.label.partition("[")
    return label, unescape(word.removesuffix("]"))


def shows_heads(tree: Tree) -> bool:
    """Does the root have one of the sentence's words in square brackets, as `lexicalize` puts it?"""
    is_marked = tree.label.endswith("]") and not tree.is_tag
    return is_marked and _label_and_word(tree)[1] in map(unescape, tree.words())


def without_heads(tree: Tree) -> Tree:
    """Undo `lexicalize`, if it was done."""
    if not shows_heads(tree):
        return tree
    return tree.fold(lambda node, children: Tree(_label_and_word(node)[0], children))


class RankedHeads(HeadRules):
    """A table read as a ranking of labels, so that a parser can tell from two children which outranks the other.

    `first` and `last` then search like `left-any` and `right-any`, and conjuncts get no rule of their own.
    """

    def rank(self, parent: str, label: str, position: int) -> tuple[int, int, int]:
        """A child's rank, which is least for the head."""
        lines = self._table.get(parent) or self._table.get(_ANY_PARENT, [])
        place = position
        for number, (search, labels) in enumerate(lines):
            place = position if search.startswith(("left", "first")) else -position
            if label in labels:
                return number, labels.index(label) if search in ("left", "right") else 0, place
        return len(lines), label in PENN_MARKS, place

    def head(self, parent: str, children: Sequence[str]) -> int:
        return min(range(len(children)), key=lambda position: self.rank(parent, children[position], position))


def _read(path: reading.PathLike, encoding: str | None = None) -> HeadRules:
    return HeadRules(reading.table_lines(path, encoding, "head rules, such as VP left VB VBD"))


@cache
def _collins() -> HeadRules:
    return _read(Path(__file__).with_name("head_rules.txt"))


def to_conllu(dependencies: Sequence[Dependency], number: int = 1) -> str:
    """Write what `HeadRules.dependencies` gives as one sentence of CoNLL-U, with the blank line that ends it."""
    if isinstance(dependencies, Tree):
        raise DeduceError(
            "to_conllu takes a tree's dependencies, as HeadRules.load().dependencies(tree) gives them"
        )
    lines = [f"# sent_id = {number}", f"# text = {' '.join(dependency.word for dependency in dependencies)}"]
    for position, (word, tag, head) in enumerate(dependencies, 1):
        upos = _UPOS.get(tag, "PUNCT" if tag not in PENN_TAGS and is_punctuation(word) else "X")
        # Head rules give no finer relations.
        relation = "root" if not head else "punct" if upos == "PUNCT" else "dep"
        columns = [str(position), word, "_", upos, tag or "_", "_", str(head), relation, "_", "_"]
        lines.append("\t".join(columns))
    return unicodedata.normalize("NFC", "\n".join(lines) + "\n\n")
