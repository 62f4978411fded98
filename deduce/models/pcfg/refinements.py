"""Unlexicalised refinements, most from Klein and Manning (2003).

Each gives a node a mark, or "" for none. Children are marked before their parents.
"""

from collections.abc import Callable

from deduce.learning.nodes import Node

_BE = {"be", "am", "is", "are", "was", "were", "been", "being", "'m", "'re"}
_HAVE = {"have", "has", "had", "having", "'ve", "'d"}
_FINITE = {"VBZ", "VBD", "VBP", "MD"}


def _word(node: Node) -> str:
    return node.word.lower().replace("’", "'")


def _is_verb(node: Node) -> bool:
    return bool(node.word) and (node.label or "").startswith(("VB", "MD"))


def unary(node: Node) -> str:
    """A phrase with one child."""
    return "U" if len(node.children) == 1 else ""


def lone_tags(node: Node) -> str:
    """A determiner or adverb that is an only child: `this` as a pronoun."""
    return "U" if node.label in ("DT", "RB") and node.parent and len(node.parent.children) == 1 else ""


def prepositions(node: Node) -> str:
    """A preposition by what its phrase attaches to."""
    if node.label in ("IN", "TO") and node.parent and node.parent.label in ("PP", "SBAR"):
        above = node.parent.parent_label or ""
        return "N" if above.startswith("N") or above == "ADJP" else "S" if above.startswith("S") else ""
    return ""


def auxiliaries(node: Node) -> str:
    if not _is_verb(node):
        return ""
    return "BE" if _word(node) in _BE or _word(node) == "'s" else "HAVE" if _word(node) in _HAVE else ""


def conjunctions(node: Node) -> str:
    """The conjunctions `but` and `&`, which join other things than `and` does."""
    return _word(node) if node.label == "CC" and _word(node) in ("but", "&") else ""


def adverbials(node: Node) -> str:
    """A noun phrase that the treebank tags as temporal or adverbial."""
    return "ADV" if node.label == "NP" and {"TMP", "ADV"} & set(node.functions) else ""


def gapped(node: Node) -> str:
    """A clause without a subject."""
    labels = [child.label for child in node.children]
    return "G" if node.label == "S" and "VP" in labels and "NP" not in labels[: labels.index("VP")] else ""


def possessives(node: Node) -> str:
    return "POS" if node.label == "NP" and node.children and node.children[-1].label == "POS" else ""


def verb_forms(node: Node) -> str:
    """A verb phrase or clause by the form of its head verb, with the finite forms as one."""
    if node.label not in ("VP", "S") or not node.children:
        return ""
    head = node.children[node.head]
    if head.label in _FINITE:
        return "FIN"
    return head.label or "" if _is_verb(head) or head.label == "TO" else head.marks.get("verb-forms", "")


def base_np(node: Node) -> str:
    """A noun phrase of tags alone."""
    return "B" if node.label == "NP" and node.children and all(child.word for child in node.children) else ""


def verbal(node: Node) -> str:
    """A phrase with a verb somewhere inside."""
    return "V" if any(_is_verb(child) or child.marks.get("verbal") for child in node.children) else ""


def right_np(node: Node) -> str:
    """A noun phrase that ends in another."""
    last = node
    while node.label == "NP" and last.children:
        last = last.children[-1]
        if last.label == "NP":
            return "R"
    return ""


MARKS: dict[str, Callable[[Node], str]] = {
    "unary": unary,
    "lone-tags": lone_tags,
    "prepositions": prepositions,
    "auxiliaries": auxiliaries,
    "conjunctions": conjunctions,
    "adverbials": adverbials,
    "gapped": gapped,
    "possessives": possessives,
    "verb-forms": verb_forms,
    "base-np": base_np,
    "verbal": verbal,
    "right-np": right_np,
}
# The three that are no marks are built into the naming and binarising, in `annotation.py`.
GENERAL = ("tag-parents", "function-words", "unary")
ENGLISH = ("head-outward", *(name for name in MARKS if name not in GENERAL))
