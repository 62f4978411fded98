"""Reading a file to learn from: sentences, sentences with some brackets, or a treebank."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from deduce.errors import Place, announce
from deduce.experiments.inputs import Input, InputFormat, inputs_in, kind_of, read_inputs
from deduce.files import reading
from deduce.grammar.grammar import Grammar
from deduce.parser import Parser
from deduce.trees.cleaning import category
from deduce.trees.tree import Tree

_LINES_TO_JUDGE_BY = 200
_AFTER_A_BRACKET = re.compile(r"\(\s*([^\s()]+)")


def read_data(
    path: reading.PathLike, how: InputFormat, parser: Parser, method: str, brackets: bool | None
) -> Iterator[Input]:
    """Read the inputs. `brackets` says whether EM keeps to the file's; by default it does, unless they are words."""
    if method != "em":
        yield from read_inputs(path, how._replace(by_letters=False))  # or trees would be taken for text
        return
    grammar, source, kind = parser.grammar, reading.source_name(path), kind_of(path, how.kind)
    if Path(path).is_dir() or kind in ("fasta", "lattice") or how.by_letters:
        inputs = read_inputs(path, how)
    else:
        lines = reading.file_lines(path, how.treebank.encoding)
        head = list(itertools.islice(lines, _LINES_TO_JUDGE_BY))
        if how.kind == "auto":
            kind = "trees" if _are_labelled([line.text for line in head], grammar) else "text"
        inputs = inputs_in(itertools.chain(head, lines), source, how._replace(kind=kind))
    brackets_group = not how.by_letters and (brackets or grammar.is_unknown("(", 1))
    announced = brackets is not None
    for given in inputs:
        if brackets_group and isinstance(text := given.text, str) and re.search("[()]", text):
            if brackets is False:
                given = given._replace(text=re.sub("[()]", " ", text))
            else:
                tree = _bracketed(Place(source, given.line, text), parser)
                given = given._replace(text=tree.words(), gold=tree)
        if given.gold and not announced:
            announce(
                f"{source}: only the parses that cross none of its brackets count; --no-brackets counts all"
            )
            announced = True
        yield given._replace(gold=None) if brackets is False else given


def _are_labelled(lines: Sequence[str], grammar: Grammar) -> bool:
    """Whether the lines are a treebank's: what follows a bracket is mostly a label, or no word of the grammar."""
    labels = set(map(grammar.label, grammar.nonterminals))
    firsts = [
        first for line in lines if line.lstrip().startswith("(") for first in _AFTER_A_BRACKET.findall(line)
    ]
    like_labels = sum(category(x) in labels or (x.isupper() and grammar.is_unknown(x, 1)) for x in firsts)
    return 2 * like_labels > len(firsts)


def _bracketed(place: Place, parser: Parser) -> Tree:
    opened: list[tuple[int, list[Tree | str]]] = [(0, [])]
    for piece in re.finditer(r"[()]|[^()]+", place.text):
        if piece[0] == "(":
            opened.append((piece.start(), []))
        elif piece[0] != ")":
            opened[-1][1].extend(parser.split(piece[0]))
        elif len(opened) > 1:
            _, children = opened.pop()
            opened[-1][1].append(Tree("", children))
        else:
            raise place.error("this bracket closes nothing; --no-brackets ignores brackets", piece.start())
    if len(opened) > 1:
        raise place.error("this bracket is never closed; --no-brackets ignores brackets", opened[-1][0])
    return Tree("", opened[0][1])
