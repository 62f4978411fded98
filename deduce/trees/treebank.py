"""Reading treebanks: files and folders of bracketed trees."""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from deduce.errors import DeduceError, Place, warn
from deduce.files import reading
from deduce.trees.brackets import BrokenTree, may_begin_a_tree, parse_brackets
from deduce.trees.cleaning import TRACE
from deduce.trees.dialects import Dialect
from deduce.trees.tree import Tree

_NOT_TREEBANKS = re.compile(r"\.|(readme|licen[cs]e|copying|changelog)\b", re.IGNORECASE)

Located = tuple[Place, Tree]
SKIPPED = Tree("(skipped)")
"""Keeps the place of a tree that is passed over. No file can hold it."""


class HowToRead(NamedTuple):
    encoding: str | None = None
    skip_bad: bool = False
    as_written: bool = False
    """Leave the marks of other dialects, such as lemmas and ID nodes, as they are."""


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


def trees_in(lines: Iterable[reading.Line], how: HowToRead) -> Iterator[Located]:
    """The trees of one file, with `SKIPPED` for any that is broken or has no word left."""
    dialect, has_warned = Dialect(), False
    trees = _recovering_trees(lines, dialect) if how.skip_bad else parse_brackets(lines, dialect.node)
    try:
        for place, tree in trees if how.as_written else dialect.normalized(trees):
            is_normalized = not how.as_written and tree is not SKIPPED
            if is_normalized and _has_only_traces(tree) and not _is_failure(place):
                if not has_warned:
                    warn(f"{place}: this tree has only traces or notes, so it is left out, as are any others")
                tree, has_warned = SKIPPED, True
            yield place, tree
    except BrokenTree as error:
        raise DeduceError(_followed_by(error, "--skip-bad passes over it")) from None


def _followed_by(error: BrokenTree, remark: str) -> str:
    return f"{error}{'' if str(error).endswith('?') else ';'} {remark}"


def _is_failure(place: Place) -> bool:
    """Whether a line is a parser's `(())` for no parse, or `(S)` for an empty sentence. These never had a word."""
    is_balanced = place.text.count("(") == place.text.count(")")
    return is_balanced and not re.search(r"\([^\s()]+\s+[^\s()]", place.text)


def _has_only_traces(tree: Tree) -> bool:
    return not any(node.label != TRACE and str in map(type, node.children) for node in tree.subtrees())


def _recovering_trees(lines: Iterable[reading.Line], dialect: Dialect) -> Iterator[Located]:
    """A file's trees. After a broken one, reading begins again at the next line that could begin one."""
    source, pushed_back, recent = iter(lines), deque[reading.Line](), deque[reading.Line]()

    def remembered() -> Iterator[reading.Line]:
        while line := pushed_back.popleft() if pushed_back else next(source, None):
            recent.append(line)
            yield line

    def ahead() -> Iterator[str]:
        """The lines to come, which stay to be read."""
        yield from [line.text for line in pushed_back]
        for line in source:
            pushed_back.append(line)
            yield line.text

    for attempt in itertools.count():
        held: list[Located] = []  # an extra closing bracket shows only after its tree seems whole
        try:
            for located in parse_brackets(remembered(), dialect.node, recovering=attempt > 0):
                yield from held
                held = [located]
                while recent[0].place.line < located[0].line:
                    recent.popleft()
            yield from held
            return
        except BrokenTree as error:
            yield from (located for located in held if located[0].line != error.line)
            before = broken = next(line for line in recent if line.place.line >= error.line)
            pushed_back.extendleft(line for line in reversed(recent) if line.place.line > error.line)
            last = error.line
            for line in remembered():
                if may_begin_a_tree(line.text, before.text, broken.text, ahead()):
                    pushed_back.appendleft(line)
                    break
                before, last = line, line.place.line if "(" in line.text else last
            recent.clear()
            extent = f", up to line {last}" if last > error.line else ""
            warn(_followed_by(error, f"it is skipped{extent}"))
            if broken.text.lstrip().startswith("("):
                yield broken.place, SKIPPED


def without_skipped(trees: Iterable[Located], source: str) -> Iterator[Located]:
    is_empty = True
    for located in trees:
        if located[1] is not SKIPPED:
            is_empty = False
            yield located
    if is_empty:
        raise no_trees(source)


def no_trees(source: str) -> DeduceError:
    return DeduceError(
        f"{source}: there are no trees; a tree looks like (S (NP (N owls)) (VP (V hoot))), and lines that begin"
        " with #, %, ; or // are passed over as comments"
    )


def located_trees(paths: Iterable[reading.PathLike], how: HowToRead) -> Iterator[Located]:
    for path in paths:
        files = (reading.file_lines(f, how.encoding) for f in treebank_files([path]))
        trees = (located for lines in files for located in trees_in(lines, how))
        yield from without_skipped(trees, reading.source_name(path))


def read_treebank(
    *paths: reading.PathLike, encoding: str | None = None, skip_bad: bool = False, as_written: bool = False
) -> Iterator[Tree]:
    """Stream the trees of files, folders or `.gz` files; `-` is standard input. They keep traces and function tags."""
    return (tree for _, tree in located_trees(paths, HowToRead(encoding, skip_bad, as_written)))
