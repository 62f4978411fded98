"""Bracket scores (Black and others 1991), by Collins's conventions, with no sentence left out."""

import itertools
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from attrs import astuple, field, frozen

from deduce.errors import DeduceError, Place, announce
from deduce.trees.cleaning import clean, with_root
from deduce.trees.heads import without_heads
from deduce.trees.punctuation import COLLINS, punctuation_tags
from deduce.trees.tree import Bracket, Tree
from deduce.trees.treebank import Located

_SAME_LABEL = {"PRT": "ADVP"}
_LENGTH_STEP = 10


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0


@frozen
class Score:
    """Counts that add up over sentences, and the percentages made from them."""

    matched: int = 0
    gold: int = 0
    test: int = 0
    sentences: int = 0
    failed: int = 0
    exact: int = 0
    crossing: int = 0
    uncrossed: int = 0
    barely_crossed: int = 0
    """Sentences with at most two crossing brackets."""
    words: int = 0
    tagged: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*map(sum, zip(astuple(self), astuple(other))))

    @property
    def precision(self) -> float:
        return _percent(self.matched, self.test)

    @property
    def recall(self) -> float:
        return _percent(self.matched, self.gold)

    @property
    def f1(self) -> float:
        return _percent(2 * self.matched, self.gold + self.test)

    @property
    def sentence_f1(self) -> float:
        """The F1 of one sentence, which is full if neither tree has a bracket that counts."""
        return 100.0 if self.exact else self.f1

    @property
    def exact_match(self) -> float:
        return _percent(self.exact, self.sentences)

    @property
    def average_crossing(self) -> float:
        return self.crossing / self.sentences if self.sentences else 0.0

    @property
    def no_crossing(self) -> float:
        return _percent(self.uncrossed, self.sentences)

    @property
    def two_or_less_crossing(self) -> float:
        return _percent(self.barely_crossed, self.sentences)

    @property
    def tagging_accuracy(self) -> float:
        return _percent(self.tagged, self.words)


@frozen
class Evaluation:
    total: Score
    by_label: dict[str, Score] = field(factory=dict)
    by_length: dict[str, Score] = field(factory=dict)
    too_long: int = 0
    """Sentences past `max_length`, which were not scored."""
    punctuation: tuple[str, ...] = ()
    """The gold tags whose words did not count."""
    by_sentence: dict[int, Score] = field(factory=dict)
    """Each sentence's score, by its number from 1."""
    lines: Sequence[int] = field(default=(), eq=False)
    """The line where each gold tree begins."""

    @property
    def mean_f1(self) -> float:
        """The mean of the sentences' F1, in which a short sentence weighs as much as a long one."""
        return sum(score.sentence_f1 for score in self.by_sentence.values()) / max(len(self.by_sentence), 1)


def paired(gold: Iterable[Located], test: Iterable[Located]) -> Iterator[tuple[Located, Located]]:
    for number, (ours, theirs) in enumerate(itertools.zip_longest(gold, test), 1):
        if ours is None or theirs is None:
            place, other = (theirs[0], "gold") if ours is None else (ours[0], "test")
            raise place.error(f"tree {number} has no partner: the {other} trees end after {number - 1}")
        yield ours, theirs


def sentence_score(gold: list[Bracket], test: list[Bracket], matched: int, words: int, tagged: int) -> Score:
    crossing = sum(
        any(g.start < t.start < g.end < t.end or t.start < g.start < t.end < g.end for g in gold)
        for t in test
    )
    return Score(
        matched=matched,
        gold=len(gold),
        test=len(test),
        sentences=1,
        exact=int(len(gold) == len(test) == matched),
        crossing=crossing,
        uncrossed=int(not crossing),
        barely_crossed=int(crossing <= 2),
        words=words,
        tagged=tagged,
    )


def evaluate(
    gold: Iterable[Tree],
    test: Iterable[Tree | None],
    max_length: int | None = None,
    punctuation: Iterable[str] | None = None,
    labelled: bool = True,
) -> Evaluation:
    """Score trees against gold trees. None, or a tree without words, is a failed parse.

    The result has `mean_f1`, and scores in `total`, `by_label`, `by_length` and `by_sentence`, whose attributes
    are the keys of the command's JSON. `punctuation` are the gold tags whose words do not count. By default they
    are told by their words. Unless `labelled`, each span counts once, and only if it is longer than a word and
    shorter than the sentence.
    """
    return evaluate_located(numbered(gold, "gold"), numbered(test, "test"), max_length, punctuation, labelled)


def numbered(trees: Iterable[Tree | None], name: str) -> Iterator[Located]:
    """Trees that come from no file, each with its number as its place."""
    for number, tree in enumerate(trees, 1):
        if not isinstance(tree, Tree | None):
            raise DeduceError(
                f"the {name} trees must be Tree objects, as read_treebank gives, and not {tree!r:.40}"
            )
        yield Place(name, number), tree or Tree("")


def evaluate_located(
    gold: Iterable[Located],
    test: Iterable[Located],
    max_length: int | None = None,
    punctuation: Iterable[str] | None = None,
    labelled: bool = True,
) -> Evaluation:
    gold = list(gold)
    if punctuation is None:
        punctuation = punctuation_tags(tree for _, tree in gold)
        if guessed := " ".join(sorted(punctuation - COLLINS)):
            announce(
                f"words tagged {guessed} are taken for punctuation, and do not count; --punctuation overrides that"
            )
    ignored = set(punctuation.split() if isinstance(punctuation, str) else punctuation)
    too_long = 0
    labels: tuple[Counter[str], ...] = Counter(), Counter(), Counter()
    by_length: dict[int, Score] = defaultdict(Score)
    by_sentence: dict[int, Score] = {}
    for number, ((gold_place, gold_tree), (test_place, test_tree)) in enumerate(paired(gold, test), 1):
        ours, theirs = (with_root(clean(without_heads(tree))) for tree in (gold_tree, test_tree))
        tags, failed = ours.tags(), not theirs.words()
        present = None if labelled or failed else _present(ours.words(), theirs.words())
        if not (failed or present):
            _check_words(ours, gold_place, theirs, test_place)
        if max_length is not None and len(tags) > max_length:
            too_long += 1
            continue
        # Punctuation goes by the gold tags on both sides, so a wrong tag cannot make the trees incomparable.
        present = present or [True] * len(tags)
        kept = [tag not in ignored and is_there for tag, is_there in zip(tags, present)]
        positions = list(itertools.accumulate(kept, initial=0))
        wanted = counted_brackets(ours, positions)
        found = counted_brackets(theirs, [*itertools.compress(positions, present), positions[-1]])
        if not labelled:
            wanted, found = _spans(wanted, positions[-1]), _spans(found, positions[-1])
        common = list((Counter(wanted) & Counter(found)).elements())
        tagged = sum(keep and a == b for keep, a, b in zip(kept, tags, theirs.tags()))
        score = sentence_score(wanted, found, len(common), sum(kept), tagged)
        if failed and tags:
            score = Score(gold=len(wanted), sentences=1, failed=1, words=sum(kept))
        by_sentence[number] = score
        by_length[max(len(tags) - 1, 0) // _LENGTH_STEP * _LENGTH_STEP] += score
        for counter, brackets in zip(labels, (common, wanted, found)):
            counter.update(bracket.label for bracket in brackets)
    if not by_length and not too_long:
        raise DeduceError("there are no trees to score")
    names = sorted(labels[1] | labels[2], key=lambda label: (-labels[1][label], label))
    return Evaluation(
        sum(by_length.values(), Score()),
        {label: Score(*(counter[label] for counter in labels)) for label in names if labelled},
        {f"{low + 1}-{low + _LENGTH_STEP}": by_length[low] for low in sorted(by_length)},
        too_long,
        tuple(sorted(ignored)),
        by_sentence,
        [place.line for place, _ in gold],
    )


def counted_brackets(root: Tree, positions: list[int]) -> list[Bracket]:
    """The brackets that are scored. `positions` says how many words that count lie before each position."""
    return [
        Bracket(_SAME_LABEL.get(node.label, node.label), positions[start], positions[end])
        for node, start, end in root.spans()
        if node is not root
        and not (node.is_tag and len(node.children) == 1)
        and positions[start] < positions[end]
    ]


def _present(gold: list[str], test: list[str]) -> list[bool] | None:
    """For each gold word, whether the test tree has it. Grammar induction drops marks, and often capitals."""
    present, taken = [], 0
    for word in gold:
        present.append(taken < len(test) and test[taken].casefold() == word.casefold())
        taken += present[-1]
        if not present[-1] and any(map(str.isalnum, word)):
            return None
    return present if taken == len(test) else None


def _spans(brackets: list[Bracket], length: int) -> list[Bracket]:
    return list({Bracket("", start, end) for _, start, end in brackets if 1 < end - start < length})


def _check_words(gold: Tree, gold_place: Place, test: Tree, test_place: Place) -> None:
    ours, theirs = ([unicodedata.normalize("NFC", word) for word in tree.words()] for tree in (gold, test))
    for number, (a, b) in enumerate(itertools.zip_longest(ours, theirs), 1):
        if a != b:
            here, there = ("missing" if word is None else repr(word) for word in (b, a))
            is_a_label = b is not None and a in {node.label for node in test.subtrees()}
            hint = "; brackets without labels need --unlabelled" if is_a_label else ""
            raise test_place.error(f"word {number} is {here}, but at {gold_place} it is {there}{hint}")
