"""How one reading differs from another, in words."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from deduce.errors import how_many
from deduce.forest.dependencies.structures import Structure
from deduce.grammar.analysis import reached_from
from deduce.text.tokens import abridged

_MOST_CHANGES = 3


class DependencyTree:
    """A reading with its words, and the positions of its conjunctions."""

    def __init__(self, reading: Structure, row: Sequence[str], conjunctions: Collection[int]) -> None:
        self.words = {at: text for at, _, text in sorted(reading.words)} or dict(enumerate(row))
        self.heads, self.verbs, self._conjunctions = dict(reading.arcs), reading.verbs, conjunctions
        self._dependents: dict[int, list[int]] = defaultdict(list)
        for word, head in reading.arcs:
            self._dependents[head].append(word)

    def subtree(self, word: int) -> set[int]:
        return set(reached_from([word], self._dependents))

    def quoted(self, positions: Collection[int]) -> str:
        """The words from the first of some to the last. If they stand twice, it says which are meant."""
        texts, order = [*self.words.values()], [*self.words]
        first, stop = order.index(min(positions)), order.index(max(positions)) + 1
        alike = Counter(tuple(texts[at : at + stop - first]) for at in range(len(texts)))
        place = f"word {stop}" if stop == first + 1 else f"words {first + 1} to {stop}"
        return f'"{abridged(texts[first:stop])}"' + (
            f" ({place})" if alike[tuple(texts[first:stop])] > 1 else ""
        )

    def head_of(self, word: int) -> str:
        """A word's head. A conjunction goes by all that it joins."""
        head = self.heads[word]
        joined = self.subtree(head) - self.subtree(word) if head in self._conjunctions else {head}
        is_row = min(joined) < head < max(joined) and not min(joined) < word < max(joined)
        return self.quoted(joined if is_row else {head})


def wordings(reading: DependencyTree, first: DependencyTree) -> Iterator[str]:
    """Ever fuller ways to say how a reading differs, for when a shorter one has been said of another."""
    yield _difference(reading, first, is_whole=False) or _difference(reading, first, is_whole=True)
    yield (whole := _difference(reading, first, is_whole=True))
    yield f"{whole}, and nothing else differs"


def _difference(reading: DependencyTree, first: DependencyTree, is_whole: bool) -> str:
    """As in `"with the telescope" attaches to "man", not "saw"`, or `"duck" is a verb`.

    Unless it `is_whole`, it gives only the first few changes, and none that follows from another.
    """
    recast = reading.verbs ^ first.verbs
    changes = [
        f"{reading.quoted([word])} is {'' if word in reading.verbs else 'not '}a verb"
        for word in sorted(recast, key=lambda word: (word not in reading.verbs, word))
    ]
    moved = [word for word, head in reading.heads.items() if first.heads.get(word, head) != head]
    # Where a word and its head change places, the move of the one that is now lower tells of all around them.
    lowered = {word for word, head in reading.heads.items() if first.heads.get(head) == word}
    causes = recast | lowered | {reading.heads[word] for word in lowered}
    if not is_whole:
        moved = [w for w in moved if w in lowered or causes.isdisjoint([w, reading.heads[w], first.heads[w]])]
    for word in sorted(moved, key=lambda word: (-len(reading.subtree(word)), word)):
        phrase = reading.quoted([word] if first.heads[word] in (own := reading.subtree(word)) else own)
        new, old = (
            own.quoted([own.heads[word]]) if is_whole else own.head_of(word) for own in (reading, first)
        )
        changes.append(f"{phrase} attaches to {new}, not {old}")
    for root in (
        first.heads.keys() - reading.heads.keys() - (set() if is_whole else reading.verbs - first.verbs)
    ):
        changes.append(f"{reading.quoted([root])} heads the sentence")
    for word in reading.heads.keys() - first.heads.keys() if is_whole else ():
        changes.append(f"{reading.quoted([word])} attaches to {reading.quoted([reading.heads[word]])}")
    if changes[_MOST_CHANGES:] and not is_whole:
        changes[_MOST_CHANGES:] = [f"and {how_many(len(changes) - _MOST_CHANGES, 'more change')}"]
    return "; ".join(changes)
