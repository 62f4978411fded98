"""The sentences of a run: lines of text, or the words of a treebank."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from deduce.files import reading
from deduce.text.tokenizer import Tokenizer
from deduce.trees.brackets import parse_brackets
from deduce.trees.cleaning import remove_traces, spoken_words
from deduce.trees.tree import Tree
from deduce.trees.treebank import located_trees

_TREEBANK_SUFFIXES = {".mrg", ".ptb", ".tree", ".trees", ".penn"}
# A label follows its bracket at once, which tells `( (S (NP` from the sentence `( ( a + b ) * c )`.
_BEGINS_A_TREE = re.compile(r"\s*(\([^\s()]*\s*$|\([^\s()]*\s*\([^\s()]+(\s+\(?[^\s()]|\(|\s*$))")
_COMMENT_MARKS = ("#", "%", ";", "//", "*x*", "<")


class Input(NamedTuple):
    line: int
    text: str | tuple[str, ...]
    """Raw text, or a treebank's words, which are tokenised already."""
    gold: Tree | None = None


def read_inputs(path: reading.PathLike, encoding: str | None = None, kind: str = "auto") -> Iterator[Input]:
    """Blank lines are skipped. `auto` tells a treebank by its name or its first line."""
    if (
        Path(path).is_dir()
        or kind == "trees"
        or (kind == "auto" and _TREEBANK_SUFFIXES.intersection(Path(path).suffixes))
    ):
        trees = located_trees([path], encoding)
    else:
        lines = (
            line
            for line in reading.reporting_guesses(reading.read_lines(path, encoding))
            if line.text.strip()
        )
        head: list[reading.Line] = []
        for line in lines if kind == "auto" else ():
            head.append(line)
            if not line.text.lstrip().startswith(_COMMENT_MARKS):
                break
        if kind == "text" or not head or not _BEGINS_A_TREE.match(head[-1].text):
            yield from (Input(line.place.line, line.text) for line in itertools.chain(head, lines))
            return
        trees = parse_brackets(itertools.chain(head, lines), Tree)
    yield from (Input(place.line, tuple(spoken_words(tree)), tree) for place, tree in trees)


def split_tags(source: Input, tokenizer: Tokenizer) -> tuple[list[str], list[str | None]]:
    """The words and their tags: a treebank's own, or those written as `word/TAG`. A word may have none."""
    if source.gold:
        return list(source.text), list(remove_traces(source.gold).tags())
    tokens = tokenizer.split(str(source.text), tokenize=False)
    parts = [(token, "/", "") if tokenizer.knows(token) else token.rpartition("/") for token in tokens]
    return [word or token for token, (word, _, _) in zip(tokens, parts)], [
        (tag or None) if word else None for word, _, tag in parts
    ]
