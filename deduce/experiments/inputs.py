"""The sentences of a run: lines of text, running text, a treebank's words, sequences or lattices."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from deduce.files import reading
from deduce.text.tokenizer import Tokenizer
from deduce.trees.cleaning import remove_traces, spoken_words
from deduce.trees.tree import Tree
from deduce.trees.treebank import HowToRead, Located, located_trees, trees_in, without_skipped

KINDS = ("auto", "text", "trees", "fasta", "lattice")
_SUFFIXES = {
    **dict.fromkeys((".mrg", ".ptb", ".tree", ".trees", ".penn", ".psd", ".tbf", ".prd", ".fid"), "trees"),
    **dict.fromkeys((".fa", ".fasta", ".fna", ".faa"), "fasta"),
    **dict.fromkeys((".lattice", ".lat"), "lattice"),
}
# A label follows its bracket at once, which tells `( (S (NP` from the sentence `( ( a + b ) * c )`.
_BEGINS_A_TREE = re.compile(r"\s*(\([^\s()]*\s*$|\([^\s()]*\s*\([^\s()]+(\s+\(?[^\s()]|\(|\s*$))")
_COMMENT_MARKS = ("#", "%", ";", "//", "*x*", "<")


class Input(NamedTuple):
    line: int
    text: str | Sequence[str]
    """Raw text; or a treebank's words, which are tokenised already; or a lattice."""
    gold: Tree | None = None
    offset: int = 0
    """Where in its line the text begins."""
    name: str | None = None
    is_blank: bool = False
    number: int = 1
    """Among the sentences of its run."""


class Reading(NamedTuple):
    """How a file becomes sentences."""

    kind: str = "auto"
    treebank: HowToRead = HowToRead()
    by_letters: bool = False
    split_sentences: bool = False
    wrapped: bool = True
    """Can a sentence of running text go on in the next line?"""
    keep_blank: bool = False


def kind_of(path: reading.PathLike, given: str) -> str:
    """As far as its name tells."""
    named = (
        ["trees"]
        if Path(path).is_dir()
        else [_SUFFIXES.get(suffix.lower()) for suffix in Path(path).suffixes]
    )
    return given if given != "auto" else next(filter(None, named), "auto")


def read_inputs(path: reading.PathLike, how: Reading) -> Iterator[Input]:
    if (kind := kind_of(path, how.kind)) == "trees":
        return _numbered(_of_trees(located_trees([path], how.treebank)))
    lines = reading.reporting_guesses(reading.read_lines(path, how.treebank.encoding))
    return inputs_in(lines, reading.source_name(path), how._replace(kind=kind))


def inputs_in(lines: Iterator[reading.Line], source: str, how: Reading) -> Iterator[Input]:
    return _numbered(_inputs(lines, source, how))


def _numbered(inputs: Iterable[Input]) -> Iterator[Input]:
    numbers = itertools.count(1)
    return (source if source.is_blank else source._replace(number=next(numbers)) for source in inputs)


def _inputs(lines: Iterator[reading.Line], source: str, how: Reading) -> Iterator[Input]:
    kind, head = how.kind, []
    for line in lines if kind == "auto" else ():
        head.append(line)
        if (text := line.text.lstrip()) and how.by_letters:
            kind = "fasta" if re.match(r">\w", text) else "text"
        elif text and not text.startswith(_COMMENT_MARKS):
            kind = "trees" if _BEGINS_A_TREE.match(text) else "text"
        if kind != "auto":
            break
    lines = itertools.chain(head, lines)
    if kind == "trees":
        yield from _of_trees(without_skipped(trees_in(lines, how.treebank), source))
    elif kind == "fasta":
        yield from _sequences(lines)
    elif kind == "lattice":
        from deduce.text.lattice_file import located_lattices

        yield from (Input(place.line, lattice) for place, lattice in located_lattices(lines))
    elif how.split_sentences:
        from deduce.text.sentences import located_sentences

        sentences = located_sentences((line.place for line in lines), how.wrapped)
        yield from (Input(line, text, offset=offset) for line, offset, text in sentences)
    else:
        inputs = (Input(line.place.line, line.text, is_blank=not line.text.strip()) for line in lines)
        yield from (each for each in inputs if how.keep_blank or not each.is_blank)


def _of_trees(trees: Iterable[Located]) -> Iterator[Input]:
    return (Input(place.line, tuple(spoken_words(tree)), tree) for place, tree in trees)


def _sequences(lines: Iterable[reading.Line]) -> Iterator[Input]:
    """FASTA: a line that begins with > names the sequence on the lines after it."""
    record: Input | None = None
    parts: list[str] = []
    for place, _ in lines:
        if (text := place.text.strip()).startswith(">"):
            yield from [record._replace(text="".join(parts))] if record else []
            record, parts = Input(place.line, "", name=text[1:].strip()), []
        elif text and not text.startswith(";"):
            record = record or Input(place.line, "")
            parts += text.split()
    yield from [record._replace(text="".join(parts))] if record else []


def split_tags(source: Input, tokenizer: Tokenizer) -> tuple[list[str], list[str | None]]:
    """The words and their tags: a treebank's own, or those written as `word/TAG`. A word may have none."""
    if source.gold:
        return list(source.text), list(remove_traces(source.gold).tags())
    tokens = tokenizer.split(str(source.text), tokenize=False)
    parts = [(token, "/", "") if tokenizer.knows(token) else token.rpartition("/") for token in tokens]
    return [word or token for token, (word, _, _) in zip(tokens, parts)], [
        (tag or None) if word else None for word, _, tag in parts
    ]
