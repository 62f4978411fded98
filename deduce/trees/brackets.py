"""The bracket notation of trees."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from deduce import limits
from deduce.errors import DeduceError, Place, warn
from deduce.files import reading
from deduce.trees.labels import RichLabel

T = TypeVar("T")
# Only ASCII white space separates: treebanks have words with other spaces inside.
# `$(` is a tag of German treebanks.
_TOKEN = re.compile(r"(?<=\()\$\((?= \S+\))|[()]|[^() \t\f\v]+")
_COMMENT = re.compile(r"\s*(#|%|;|//|\*x\*|<[/?!]?\w[^()]*>\s*$)")
DISCONTINUOUS = "this is a discontinuous treebank; a chart parser needs trees whose branches do not cross"
_SINICA = re.compile(r"#\d+:\S+ \S+\(\S*\w:\S+\)#")
_BLOCK_COMMENT = re.compile(r"\s*/~?\*")
_MARKUP = re.compile(r"\s*(?:<[/?!]?[\w-][^<>]*>\s*)+")
_OPENS_A_TREE = re.compile(r"\(\s*[^\s()]*\s*(\(|$)")
_FIRST_LABEL = re.compile(r"\(\s*([^\s()]*)")
_SPELLINGS = str.maketrans({"(": "-LRB-", ")": "-RRB-", **dict.fromkeys(" \t\n\r\f\v", "\u00a0")})

_IN_RICH_LABELS = _SPELLINGS | str.maketrans("()", "❨❩")  # a formula could not be read with -LRB- in it


class BrokenTree(DeduceError):
    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line
        """The line where the tree began."""


def _broken(place: Place, cause: str) -> BrokenTree:
    return BrokenTree(f"{place}: {cause}", place.line)


def escape(word: str) -> str:
    """Spell a word as the Penn Treebank does, so that it cannot change the shape of a bracketed tree."""
    return (
        word
        if word.isalnum()
        else word.translate(_IN_RICH_LABELS if isinstance(word, RichLabel) else _SPELLINGS)
    )


def unescape(word: str) -> str:
    return word.replace("-LRB-", "(").replace("-RRB-", ")")


def parse_brackets(
    lines: Iterable[reading.Line], node: Callable[[str, list[T | str]], T], recovering: bool = False
) -> Iterator[tuple[Place, T]]:
    """Each tree, with the line where it began. `node` makes a tree of a label and its children.

    If `recovering`, a bracket at the margin begins a new tree unless its line closes an earlier one.
    """
    deepest = limits.NESTING.value()
    stack: list[list[Any]] = []  # of each open node, its label and then its children
    began = Place("", 0)
    indented = False  # does the latest tree go on over lines that are indented further than its first?
    in_comment: Place | None = None  # where the comment began
    is_apart = False  # does a blank line or a comment come just before this line?
    sinica: Place | None = None
    parted = in_markup = False  # has something come that stands between trees? Has any tag?
    for place, _ in lines:
        text = place.text
        if not stack and (in_comment or _BLOCK_COMMENT.match(text)):
            in_comment = None if text.rstrip().endswith(("*/", "*~/")) else in_comment or place
            continue
        if not stack and (markup := _MARKUP.match(text)):
            text, in_markup = text[markup.end() :] if _OPENS_A_TREE.match(text, markup.end()) else "", True
        if not text.strip() or (not stack and (_COMMENT.match(text) or (in_markup and _is_prose(text)))):
            parted, is_apart = indented, True
            sinica = sinica or (place if _SINICA.match(text) else None)
            continue
        if stack and _begins_another(text, stack, indented, recovering or parted):
            raise _broken(began, f"this tree lacks a closing bracket: the next begins at line {place.line}")
        parted = not text[0].isspace() and bool(stack and _COMMENT.match(text))
        inner = _indent(text) > _indent(began.text) and (bool(stack) or not is_apart)
        is_apart = False
        indented = indented or (inner and bool(stack))
        finished: list[tuple[Place, T]] = []  # held back until the line is known to have no stray bracket
        for token in _TOKEN.findall(text):
            if token == "(":
                if not stack and indented and inner:
                    raise _stray(")", place, began)
                if not stack:
                    began, indented = place, False
                elif not stack[-1]:
                    stack[-1].append("")
                stack.append([])
                if len(stack) > deepest:
                    limits.NESTING.check(len(stack), f"{began}: this tree")
            elif token.isspace() and not (stack and len(stack[-1]) == 1 and f"{token})" in text):
                continue  # indentation by non-breaking spaces
            elif not stack:
                if finished and (_COMMENT.match(token) or _MARKUP.match(token)):
                    break
                if finished and re.search(r" 0\).*\)\t", text):  # numbered leaves, and the words after a tab
                    raise place.error(DISCONTINUOUS)
                raise _stray(token, place, began)
            elif token == ")":
                label, *children = stack.pop() or [""]
                if stack:
                    stack[-1].append(node(label, children))
                else:
                    finished.append((began, node(label, children)))
            else:
                stack[-1].append(unescape(token) if stack[-1] else token)
        yield from finished
    if stack:
        raise _broken(began, "this tree lacks a closing bracket")
    if in_comment:
        warn(f"{in_comment}: this comment is never closed, so the rest of the file is passed over")
    if sinica and not began.line:
        raise sinica.error(
            "there are no trees in brackets; this seems to be the Sinica format, which is not read"
        )


def may_begin_a_tree(text: str, before: str, broken: str, following: Iterable[str]) -> bool:
    """Whether reading can begin again at a line, after a broken tree whose first line is `broken`.

    The line must open no deeper than that one did. Or it must follow a blank line or a comment, and its brackets
    must balance before the next such line, which those of the broken tree's own parts do not.
    """
    if not text.lstrip().startswith("("):
        return False
    if _indent(text) <= _indent(broken):
        return True
    if not _stands_between_trees(before):
        return False
    rest = itertools.takewhile(
        lambda line: not _stands_between_trees(line) and _indent(line) > _indent(broken), following
    )
    return not sum(line.count("(") - line.count(")") for line in (text, *rest))


def _stands_between_trees(text: str) -> bool:
    return not text.strip() or bool(_COMMENT.match(text))


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip())


def _is_prose(text: str) -> bool:
    return not text.lstrip().startswith(("(", ")"))


def _begins_another(text: str, stack: list[list[Any]], indented: bool, expected: bool) -> bool:
    """Does a line at the margin start a new tree, though the last is still open? It may also be a child."""
    if not (first := _FIRST_LABEL.match(text)) or text.count(")") > text.count("("):
        return False
    label, *children = stack[0] or [""]
    is_like_root = first.group(1) == label and (indented or bool(label and children and len(stack) == 1))
    return expected or is_like_root


def _stray(token: str, place: Place, began: Place) -> DeduceError:
    if token == ")" and began.line:
        return _broken(
            began,
            f"this tree has an extra closing bracket, or lacks an opening one (seen at line {place.line})",
        )
    hint = f"; does the tree that began at line {began.line} close too early?" if began.line else ""
    return _broken(place, f"expected a bracketed tree, found {token[:40]!r}{hint}")
