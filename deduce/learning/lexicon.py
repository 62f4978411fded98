"""Estimating the smoothed lexicon and its classes of unknown words."""

from collections import defaultdict
from collections.abc import Mapping

from deduce.grammar.open_lexicon import OpenLexicon, Smoothing, Tag, WordClass
from deduce.grammar.word_classes import ANY_WORD

SMOOTHING = Smoothing(rare=20, class_weight=0.5, split_weight=2.0, cutoff=3e-4, common=20)
_LIKE_UNKNOWN = 5  # unknown words behave like those seen at most this often
_FEWEST_IN_A_CLASS = 4
_WIDER_CLASS_WEIGHT = 5.0
_LEAST_SHARE = 1e-3

Sighting = tuple[str, str, bool]
"""A word, its tag, and whether it began its sentence."""


def estimate_lexicon(
    sightings: Mapping[Sighting, float],
    groups: Mapping[str, str],
    symbol_counts: Mapping[str, float],
    frequency: Mapping[str, float] | None = None,
) -> OpenLexicon:
    """If the counts are weighted, `frequency` says how often each word was really seen."""
    tag_counts: dict[str, float] = defaultdict(int)
    by_word: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(int))
    for (word, tag, _), count in sightings.items():
        tag_counts[tag] += count
        by_word[word][tag] += count
    group_counts: dict[str, float] = defaultdict(int)
    for tag, count in tag_counts.items():
        group_counts[groups[tag]] += count
    group_numbers = {group: number for number, group in enumerate(group_counts)}
    numbers = {tag: number for number, tag in enumerate(tag_counts)}
    tags = [
        Tag(
            tag,
            group_numbers[groups[tag]],
            count / group_counts[groups[tag]],
            1.0,
            count / symbol_counts[tag],
        )
        for tag, count in tag_counts.items()
    ]
    counts = {
        word: [n for tag, count in seen.items() for n in (numbers[tag], round(count, 4))]
        for word, seen in by_word.items()
    }
    classes = _classes(
        OpenLexicon(tags, counts, {}, SMOOTHING),
        sightings,
        {tag.symbol: tag.group for tag in tags},
        frequency or {word: sum(seen.values()) for word, seen in by_word.items()},
    )

    unscaled, sums = OpenLexicon(tags, counts, classes, SMOOTHING), [0.0] * len(tags)
    for word in unscaled.words():
        for number, expected in unscaled.expected_counts(word).items():
            sums[number] += expected
    return OpenLexicon(
        [tag._replace(scale=tag.total / total) for tag, total in zip(tags, sums)], counts, classes, SMOOTHING
    )


def _classes(
    lexicon: OpenLexicon,
    sightings: Mapping[Sighting, float],
    group_of: Mapping[str, int],
    frequency: Mapping[str, float],
) -> dict[str, WordClass]:
    """Each class's groups, smoothed towards those of the next wider class."""
    # In a tiny treebank every word is as good as unknown.
    limit = max(_LIKE_UNKNOWN, min(frequency.values()))
    rare = [
        (word, tag, 0 if first else 1, n)
        for (word, tag, first), n in sightings.items()
        if frequency[word] <= limit
    ]
    seen: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    wider: dict[str, str] = {}
    for word, tag, position, count in rare:
        names = list(lexicon.class_names(word, position))
        wider.update(zip(names[1:], names))
        for name in names:
            seen[name][group_of[tag]] += count / frequency[word]

    shares: dict[str, dict[int, float]] = {}
    for name, counts in seen.items():
        if name == ANY_WORD or name.count(":") == 1 or sum(counts.values()) >= _FEWEST_IN_A_CLASS:
            for group, share in shares.get(wider.get(name, ""), {}).items():
                counts[group] += _WIDER_CLASS_WEIGHT * share
            total, most = sum(counts.values()), max(counts.values())
            shares[name] = {
                g: float(f"{n / total:.4g}") for g, n in counts.items() if n >= _LEAST_SHARE * most
            }

    weights = dict.fromkeys(shares, 0.5)
    for word, _, position, count in rare:
        if frequency[word] == 1:
            weights[[name for name in lexicon.class_names(word, position) if name in shares][-1]] += count
    return {name: WordClass(weights[name], groups) for name, groups in shares.items()}
