"""Reading bracketed trees, from strings, files and folders."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from deduce import files, limits
from deduce.errors import DeduceError, Place
from deduce.trees.tree import Tree, unescape

# Only ASCII white space separates: treebanks have words with other spaces inside.
_TOKEN = re.compile(r"[()]|[^() \t\f\v]+")
_COMMENT = re.compile(r"\s*(#|%|;|//|\*x\*|</?\w[^()]*>\s*$)")
_NOT_TREEBANKS = re.compile(r"\.|(readme|licen[cs]e|copying|changelog)\b", re.IGNORECASE)


def parse_brackets(lines: Iterable[files.Line]) -> Iterator[tuple[Place, Tree]]:
    """Each tree, with the line where it began."""
    deepest = limits.NESTING.value()
    stack: list[list[Any]] = []  # of each open node, its label and then its children
    began = Place("", 0)
    indented = False  # does the latest tree go on over lines that are indented further than its first?
    for place, _ in lines:
        text = place.text
        if not text.strip() or (not stack and _COMMENT.match(text)):
            continue
        if stack and _begins_another(text, stack, indented):
            raise began.error(f"this tree lacks a closing bracket: the next begins at line {place.line}")
        inner = _indent(text) > _indent(began.text)
        indented = indented or (inner and bool(stack))
        finished: list[tuple[Place, Tree]] = []  # held back until the line is known to have no stray bracket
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
                if finished and _COMMENT.match(token):
                    break
                raise _stray(token, place, began)
            elif token == ")":
                label, *children = stack.pop() or [""]
                if stack:
                    stack[-1].append(Tree(label, children))
                else:
                    finished.append((began, Tree(label, children)))
            else:
                stack[-1].append(unescape(token) if stack[-1] else token)
        yield from finished
    if stack:
        raise began.error("this tree lacks a closing bracket")


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip())


def _begins_another(text: str, stack: list[list[Any]], indented: bool) -> bool:
    """Does a line at the margin start a new tree, though the last is still open?"""
    if not text.startswith("("):
        return False
    root = stack[0]
    return indented or (
        len(root) > 1 and bool(root[0]) and len(stack) == 1 and text.startswith(f"({root[0]} ")
    )


def _stray(token: str, place: Place, began: Place) -> DeduceError:
    if token == ")" and began.line:
        return began.error(
            f"this tree has an extra closing bracket, or lacks an opening one (seen at line {place.line})"
        )
    hint = f"; does the tree that began at line {began.line} close too early?" if began.line else ""
    return place.error(f"expected a bracketed tree, found {token[:40]!r}{hint}")


def read_tree(text: str) -> Tree:
    trees = [tree for _, tree in parse_brackets(files.string_lines(text))]
    if len(trees) != 1:
        raise DeduceError(f"expected one tree, found {len(trees)}")
    return trees[0]


def treebank_files(paths: Iterable[files.PathLike]) -> Iterator[files.PathLike]:
    """The paths, with each folder replaced by the files beneath it, in order of name."""
    for path in paths:
        if not Path(path).is_dir():
            yield path
            continue
        found = [
            file
            for file in sorted(Path(path).rglob("*"))
            if file.is_file() and not any(map(_NOT_TREEBANKS.match, file.relative_to(path).parts))
        ]
        if not found:
            raise DeduceError(f"{path}: the folder holds no files")
        yield from found


def located_trees(
    paths: Iterable[files.PathLike], encoding: str | None = None
) -> Iterator[tuple[Place, Tree]]:
    for path in treebank_files(paths):
        yield from parse_brackets(files.reporting_guesses(files.read_lines(path, encoding)))


def read_treebank(*paths: files.PathLike, encoding: str | None = None) -> Iterator[Tree]:
    """Stream the trees, as written, of files, folders or `.gz` files; `-` is standard input."""
    return (tree for _, tree in located_trees(paths, encoding))
