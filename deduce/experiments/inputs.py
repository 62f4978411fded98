"""The sentences of a run: lines of text, running text, documents, a treebank's words, sequences or lattices."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from deduce.errors import warn
from deduce.files import reading
from deduce.text.document import Document
from deduce.text.tokenizer import Tokenizer
from deduce.trees.cleaning import overt_words, remove_traces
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
_NAMES_A_SEQUENCE = re.compile(r"\s*>\w")
_RESIDUES = re.compile(r"[A-Za-z][A-Za-z*.-]*|[A-Z][A-Z *.-]*|[acgtun ]+")
_COMMENT_MARKS = ("#", "%", ";", "//", "*x*", "<")


class Input(NamedTuple):
    """One sentence of a run."""

    line: int
    text: str | Sequence[str]
    """Raw text; or a treebank's words, which are tokenised already; or a lattice."""
    gold: Tree | None = None
    offset: int = 0
    """Where in its line the text begins."""
    name: str | None = None
    is_blank: bool = False
    number: int = 1
    """Its place among the sentences of the run, from 1."""


class InputFormat(NamedTuple):
    """How a file becomes sentences."""

    kind: str = "auto"
    treebank: HowToRead = HowToRead()
    by_letters: bool = False
    split_sentences: bool = False
    wrapped: bool = True
    """Whether a sentence of running text can go on in the next line."""
    keep_blank: bool = False
    by_tokens: bool = False

    @property
    def is_verbatim(self) -> bool:
        """Whether the grammar is to see every letter as it is written."""
        return (self.by_letters or self.by_tokens) and self.kind != "lattice"


def kind_of(path: reading.PathLike, given: str) -> str:
    """The kind of input: the given one, or else the one that the file's name shows, if it shows any."""
    if given != "auto":
        return given
    suffix = Path(os.fspath(path).lower().removesuffix(".gz")).suffix
    return "trees" if Path(path).is_dir() else _SUFFIXES.get(suffix, "auto")


def read_inputs(path: reading.PathLike, how: InputFormat) -> Iterator[Input]:
    if (kind := kind_of(path, how.kind)) == "trees":
        return _numbered(_of_trees(located_trees([path], how.treebank)))
    how = how._replace(kind="text" if kind == "auto" and how.by_tokens else kind)
    return inputs_in(
        reading.file_lines(path, how.treebank.encoding, how.is_verbatim), reading.source_name(path), how
    )


def read_documents(paths: Iterable[reading.PathLike], encoding: str | None) -> Iterator[Input]:
    """Each file as one input."""
    documents = (Document.load(path, encoding) for path in paths)
    return _numbered(Input(1, document, name=document.name) for document in documents)


def inputs_of_argument(text: str, how: InputFormat) -> Iterator[Input]:
    """The sentence that a command is given. Letter by letter it stands as it is, with any line breaks."""
    text = reading.argument_text(text, how.treebank.encoding)
    if how.split_sentences or how.kind not in ("auto", "text"):
        lines = reading.string_lines(text, verbatim=how.is_verbatim)
        return inputs_in(lines, "<string>", how._replace(kind=how.kind.replace("auto", "text")))
    return iter([Input(1, text if how.is_verbatim else reading.visible(" ".join(text.splitlines())))])


def inputs_in(lines: Iterator[reading.Line], source: str, how: InputFormat) -> Iterator[Input]:
    return _numbered(_inputs(lines, source, how))


def _numbered(inputs: Iterable[Input]) -> Iterator[Input]:
    numbers = itertools.count(1)
    return (source if source.is_blank else source._replace(number=next(numbers)) for source in inputs)


def _detect_kind(lines: Iterator[reading.Line], by_letters: bool) -> tuple[str, Iterator[reading.Line]]:
    """The kind of input that its first lines show, and all its lines again."""
    head: list[reading.Line] = []
    marks = (">", ";") if by_letters else _COMMENT_MARKS
    for line in lines:
        head.append(line)
        if by_letters and _NAMES_A_SEQUENCE.match(line.text):
            break
        if (text := line.text.strip()) and not text.startswith(marks):
            break
    kind = _kind_of_head([line for line in head if line.text.strip()], by_letters)
    return kind, itertools.chain(head, lines)


def _kind_of_head(head: Sequence[reading.Line], by_letters: bool) -> str:
    """The kind of input that begins so. `head` has any comments, and then the first line that is none."""
    last = head[-1].text.strip() if head else ""
    if not by_letters:
        return "trees" if _BEGINS_A_TREE.match(last) else "text"
    if len(head) < 2:
        return "fasta" if _NAMES_A_SEQUENCE.match(last) else "text"
    if not (_NAMES_A_SEQUENCE.match(last) or _RESIDUES.fullmatch(last)):
        return "text"
    warn(f"{head[0].place}: this is read as FASTA; --input-format text overrides that")
    return "fasta"


def _inputs(lines: Iterator[reading.Line], source: str, how: InputFormat) -> Iterator[Input]:
    kind, lines = _detect_kind(lines, how.by_letters) if how.kind == "auto" else (how.kind, lines)
    if kind == "trees":
        yield from _of_trees(without_skipped(trees_in(lines, how.treebank), source))
    elif kind == "fasta":
        yield from _fasta_sequences(lines)
    elif kind == "lattice":
        from deduce.text.lattice import located_lattices

        yield from (Input(place.line, lattice) for place, lattice in located_lattices(lines))
    elif how.split_sentences:
        from deduce.text.sentences import located_sentences

        sentences = located_sentences((line.place for line in lines), how.wrapped)
        yield from (Input(line, text, offset=offset) for line, offset, text in sentences)
    else:
        inputs = (Input(line.place.line, line.text, is_blank=not line.text.strip()) for line in lines)
        yield from (each for each in inputs if how.keep_blank or not each.is_blank)


def _of_trees(trees: Iterable[Located]) -> Iterator[Input]:
    return (Input(place.line, tuple(overt_words(tree)), tree) for place, tree in trees)


def _fasta_sequences(lines: Iterable[reading.Line]) -> Iterator[Input]:
    """FASTA: a line that begins with > names the sequence on the lines after it."""
    record: Input | None = None
    parts: list[str] = []
    for place, _ in lines:
        if (text := reading.visible(place.text).strip()).startswith(">"):
            if record:
                yield record._replace(text="".join(parts))
            record, parts = Input(place.line, "", name=text[1:].strip()), []
        elif text and not text.startswith(";"):
            record = record or Input(place.line, "")
            parts += text.split()
    if record:
        yield record._replace(text="".join(parts))


def split_tags(source: Input, tokenizer: Tokenizer) -> tuple[list[str], list[str | None]]:
    """The words and their tags: a treebank's own, or those written as `word/TAG`. A word may have none."""
    if source.gold:
        return list(source.text), list(remove_traces(source.gold).tags())
    tokens = tokenizer.split(str(source.text), tokenize=False)
    parts = [(token, "/", "") if tokenizer.knows(token) else token.rpartition("/") for token in tokens]
    words = [word or token for token, (word, _, _) in zip(tokens, parts)]
    return words, [(tag or None) if word else None for word, _, tag in parts]
