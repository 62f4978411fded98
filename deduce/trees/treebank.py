"""Reading treebanks: files and folders of bracketed trees."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from deduce.errors import DeduceError, Place
from deduce.files import reading
from deduce.trees.brackets import parse_brackets
from deduce.trees.tree import Tree

_NOT_TREEBANKS = re.compile(r"\.|(readme|licen[cs]e|copying|changelog)\b", re.IGNORECASE)


def treebank_files(paths: Iterable[reading.PathLike]) -> Iterator[reading.PathLike]:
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
    paths: Iterable[reading.PathLike], encoding: str | None = None
) -> Iterator[tuple[Place, Tree]]:
    for path in treebank_files(paths):
        yield from parse_brackets(reading.reporting_guesses(reading.read_lines(path, encoding)), Tree)


def read_treebank(*paths: reading.PathLike, encoding: str | None = None) -> Iterator[Tree]:
    """Stream the trees, as written, of files, folders or `.gz` files; `-` is standard input."""
    return (tree for _, tree in located_trees(paths, encoding))
