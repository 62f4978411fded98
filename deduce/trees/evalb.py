"""Scoring exactly as Sekine and Collins's evalb does, for comparing with published figures.

evalb deletes words by each tree's own tags, so it drops a sentence whose trees disagree about
punctuation, and it skips failed parses. Both can raise the score.
"""

import bisect
import re
from collections.abc import Iterable
from typing import NamedTuple

from attrs import frozen

from deduce.errors import warn
from deduce.files import reading
from deduce.trees.alignment import SEVERAL
from deduce.trees.brackets import escape
from deduce.trees.scoring import Score, numbered, paired, sentence_score
from deduce.trees.tree import Bracket, Tree
from deduce.trees.treebank import Located

_NUMBERS = {"DEBUG": 0, "MAX_ERROR": 10, "CUTOFF_LEN": 40, "LABELED": 1}  # with their defaults
_LABELS = ("DELETE_LABEL", "DELETE_LABEL_FOR_LENGTH", "QUOTE_LABEL")
_PAIRS = ("EQ_LABEL", "EQ_WORD")
_QUOTE_WORDS = ("'", '"', "/")


@frozen
class Parameters:
    max_error: int
    cutoff: int
    labelled: bool
    deleted: set[str]
    not_counted: set[str]
    quotes: set[str]
    equal_labels: set[frozenset[str]]
    equal_words: set[frozenset[str]]

    def same_label(self, a: str, b: str) -> bool:
        return a == b or frozenset((a, b)) in self.equal_labels


def read_parameters(path: reading.PathLike, encoding: str | None = None) -> Parameters:
    numbers = dict(_NUMBERS)
    labels: dict[str, set[str]] = {key: set() for key in _LABELS}
    pairs: dict[str, set[frozenset[str]]] = {key: set() for key in _PAIRS}
    for line in reading.table_lines(path, encoding, "evalb's parameters, such as DELETE_LABEL TOP"):
        key, *values = line.text.split()
        if key in numbers and values and re.fullmatch("[0-9]{1,19}", values[0]):
            numbers[key] = int(values[0])
        elif key in labels and values:
            labels[key].add(" ".join(values))
        elif key in pairs and len(values) == 2:
            pairs[key].add(frozenset(values))
        elif key in (known := [*numbers, *labels, *pairs]):
            wanted = "a whole number" if key in numbers else "a label" if key in labels else "two values"
            raise line.place.error(f"{key} needs {wanted}", 0)
        else:
            raise line.place.error(f"unknown keyword; evalb's are {', '.join(known)}", 0)
    return Parameters(
        max_error=numbers["MAX_ERROR"],
        cutoff=numbers["CUTOFF_LEN"],
        labelled=bool(numbers["LABELED"]),
        deleted=labels["DELETE_LABEL"],
        not_counted=labels["DELETE_LABEL_FOR_LENGTH"],
        quotes=labels["QUOTE_LABEL"],
        equal_labels=pairs["EQ_LABEL"],
        equal_words=pairs["EQ_WORD"],
    )


@frozen
class Summary:
    """evalb's totals. `score` covers the valid sentences only."""

    score: Score = Score()
    errors: int = 0
    skipped: int = 0

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(self.score + other.score, self.errors + other.errors, self.skipped + other.skipped)


class _Token(NamedTuple):
    position: int
    word: str
    tag: str


def evalb(
    gold: Iterable[Tree],
    test: Iterable[Tree | None],
    parameters: reading.PathLike,
    max_length: int | None = None,
) -> tuple[Summary, Summary]:
    """Score trees as evalb does with a parameter file, such as COLLINS.prm.

    It gives the totals of all sentences, and of those up to the file's cut-off length. Each has a `score` like
    those of `evaluate`, and the numbers of sentences that were `errors` or were `skipped`.
    """
    return evalb_located(
        numbered(gold, "gold"), numbered(test, "test"), read_parameters(parameters), max_length
    )


def evalb_located(
    gold: Iterable[Located], test: Iterable[Located], parameters: Parameters, max_length: int | None = None
) -> tuple[Summary, Summary]:
    """The totals of all sentences, and of those up to the cut-off length."""
    everything = short = Summary()
    for (_, ours), (place, theirs) in paired(gold, test):
        length = sum(tag not in parameters.not_counted for tag in ours.tags())
        if max_length is not None and length > max_length:
            continue
        summary = _sentence(ours, theirs, parameters)
        everything += summary
        if length <= parameters.cutoff:
            short += summary
        if summary.errors and everything.errors == parameters.max_error + 2:
            warn(f"{place}: evalb itself would stop here, past MAX_ERROR {parameters.max_error}")
    return everything, short


def _sentence(gold: Tree, test: Tree, parameters: Parameters) -> Summary:
    trees = gold, test
    tokens = [
        [_Token(i, escape(w), t) for i, (w, t) in enumerate(zip(tree.words(), tree.tags()))] for tree in trees
    ]
    kept = [[token for token in side if token.tag not in parameters.deleted] for side in tokens]
    if not kept[1]:
        return Summary(skipped=1)
    if len(kept[0]) != len(kept[1]):
        _restore_quotes(tokens, kept, parameters)
    nodes = (node for tree in trees for node in tree.subtrees())
    has_untagged = any(len(n.children) > 1 and any(isinstance(c, str) for c in n.children) for n in nodes)
    differ = (
        a.word != b.word and frozenset((a.word, b.word)) not in parameters.equal_words for a, b in zip(*kept)
    )
    if has_untagged or len(kept[0]) != len(kept[1]) or any(differ):
        return Summary(errors=1)

    wanted, found = (_brackets(tree, side, parameters) for tree, side in zip(trees, kept))
    unmatched = list(found)
    for bracket in wanted:
        for candidate in unmatched:
            if bracket[1:] == candidate[1:] and (
                not parameters.labelled or parameters.same_label(bracket.label, candidate.label)
            ):
                unmatched.remove(candidate)
                break
    tagged = sum(parameters.same_label(a.tag, b.tag) for a, b in zip(*kept))
    return Summary(sentence_score(wanted, found, len(found) - len(unmatched), len(kept[0]), tagged))


def _restore_quotes(tokens: list[list[_Token]], kept: list[list[_Token]], parameters: Parameters) -> None:
    """Put back a deleted quote mark where the other tree has one in the same place and keeps it."""
    quotes = [
        [token for token in side if token.tag in parameters.quotes and token.word in _QUOTE_WORDS]
        for side in tokens
    ]

    def index(side: int, token: _Token) -> int:
        return sum(other.position < token.position for other in kept[side])

    for theirs in quotes[1]:
        for ours in quotes[0]:
            if index(0, ours) == index(1, theirs) and (ours in kept[0]) != (theirs in kept[1]):
                side, token = (1, theirs) if ours in kept[0] else (0, ours)
                kept[side].insert(index(side, token), token)


def _brackets(tree: Tree, kept: list[_Token], parameters: Parameters) -> list[Bracket]:
    positions = [token.position for token in kept]
    brackets = []
    for node, start, end in tree.spans():
        label = node.label.replace("=", "-").split("-")[0]
        bracket = Bracket(label, bisect.bisect_left(positions, start), bisect.bisect_left(positions, end))
        is_phrase = not node.is_tag and node.label != SEVERAL and bracket.start < bracket.end
        if is_phrase and not any(parameters.same_label(label, d) for d in parameters.deleted):
            brackets.append(bracket)
    return brackets
