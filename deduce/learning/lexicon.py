"""Estimating the smoothed lexicon and its classes of unknown words."""

from collections import defaultdict
from collections.abc import Mapping

from deduce.grammar.open_lexicon import OpenLexicon, Smoothing, Tag, WordClass
from deduce.grammar.word_classes import ANY_WORD

SMOOTHING = Smoothing(rare=20, class_weight=0.5, split_weight=2.0, cutoff=3e-4, common=20)
_LIKE_UNKNOWN = 5  # unknown words behave like those seen at most this often
_FEWEST_IN_A_CLASS = 4
_WIDER_CLASS_WEIGHT = 5.0
_LEAST_RATIO = 1e-3  # of a group's count in a class to that of the likeliest

Occurrence = tuple[str, str, bool]
"""A word, its tag, and whether it began its sentence."""


def estimate_lexicon(
    occurrences: Mapping[Occurrence, float],
    groups: Mapping[str, str],
    symbol_counts: Mapping[str, float],
    frequency: Mapping[str, float] | None = None,
) -> OpenLexicon:
    """Estimate a lexicon. If the counts are weighted, `frequency` says how often each word was really seen."""
    tag_counts: dict[str, float] = defaultdict(int)
    by_word: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(int))
    for (word, tag, _), count in occurrences.items():
        tag_counts[tag] += count
        by_word[word][tag] += count
    group_counts: dict[str, float] = defaultdict(int)
    for tag, count in tag_counts.items():
        group_counts[groups[tag]] += count
    group_numbers = {group: number for number, group in enumerate(group_counts)}
    numbers = {tag: number for number, tag in enumerate(tag_counts)}
    tags = []
    for tag, count in tag_counts.items():
        group, total = groups[tag], count / symbol_counts[tag]
        tags.append(Tag(tag, group_numbers[group], share=count / group_counts[group], scale=1.0, total=total))
    counts = {
        word: [n for tag, count in seen.items() for n in (numbers[tag], round(count, 4))]
        for word, seen in by_word.items()
    }
    frequency = frequency or {word: sum(seen.values()) for word, seen in by_word.items()}
    classes = _classes(OpenLexicon(tags, counts, {}, SMOOTHING), occurrences, frequency)

    unscaled, sums = OpenLexicon(tags, counts, classes, SMOOTHING), [0.0] * len(tags)
    for word in unscaled.words():
        for number, expected in unscaled.expected_counts(word).items():
            sums[number] += expected
    scaled = [tag._replace(scale=tag.total / total) for tag, total in zip(tags, sums)]
    return OpenLexicon(scaled, counts, classes, SMOOTHING)


def _classes(
    lexicon: OpenLexicon, occurrences: Mapping[Occurrence, float], frequency: Mapping[str, float]
) -> dict[str, WordClass]:
    """Each class's groups, smoothed towards those of the next wider class."""
    group_of = {tag.symbol: tag.group for tag in lexicon.tags}
    # In a tiny treebank every word is as good as unknown.
    limit = max(_LIKE_UNKNOWN, min(frequency.values()))
    rare = [
        (word, tag, 0 if first else 1, n)
        for (word, tag, first), n in occurrences.items()
        if frequency[word] <= limit
    ]
    seen: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    wider: dict[str, str] = {}
    for word, tag, position, count in rare:
        names = list(lexicon.class_names(word, position))
        wider.update(zip(names[1:], names))
        for name in names:
            seen[name][group_of[tag]] += count / frequency[word]

    distributions: dict[str, dict[int, float]] = {}
    for name, counts in seen.items():
        if name == ANY_WORD or name.count(":") == 1 or sum(counts.values()) >= _FEWEST_IN_A_CLASS:
            for group, probability in distributions.get(wider.get(name, ""), {}).items():
                counts[group] += _WIDER_CLASS_WEIGHT * probability
            total, most = sum(counts.values()), max(counts.values())
            likely = {group: n for group, n in counts.items() if n >= _LEAST_RATIO * most}
            distributions[name] = {group: float(f"{n / total:.4g}") for group, n in likely.items()}

    weights = dict.fromkeys(distributions, 0.5)
    for word, _, position, count in rare:
        if frequency[word] == 1:
            *_, narrowest = (name for name in lexicon.class_names(word, position) if name in distributions)
            weights[narrowest] += count
    return {name: WordClass(weights[name], groups) for name, groups in distributions.items()}
