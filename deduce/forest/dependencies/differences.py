"""How one reading differs from another, in words."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from deduce.errors import how_many
from deduce.forest.dependencies.structures import Structure
from deduce.grammar.analysis import reached_from
from deduce.text.tokens import abridged

_MOST_CHANGES = 3


class Described:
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
        return self.quoted(joined if min(joined) < head < max(joined) else {head})


def difference(reading: Described, first: Described, is_whole: bool = False) -> str:
    """As in `"with the telescope" attaches to "man", not "saw"`, or `"duck" is a verb`.

    Unless it `is_whole`, it gives only the first few changes, and none that follows from another.
    """
    if reading.words != first.words:
        return f"its words are {reading.quoted(reading.words)}"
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
        phrase = reading.quoted(reading.subtree(word))
        changes.append(f"{phrase} attaches to {reading.head_of(word)}, not {first.head_of(word)}")
    for root in (
        first.heads.keys() - reading.heads.keys() - (set() if is_whole else reading.verbs - first.verbs)
    ):
        changes.append(f"{reading.quoted([root])} heads the sentence")
    if changes[_MOST_CHANGES:] and not is_whole:
        changes[_MOST_CHANGES:] = [f"and {how_many(len(changes) - _MOST_CHANGES, 'more change')}"]
    return "; ".join(changes) or (
        "the same reading as the first" if is_whole else difference(reading, first, True)
    )
