"""How often both readings of an ambiguous sentence are among the first few. The sentences are model-labelled."""

import itertools
import warnings

from deduce import Parser, load, read_treebank
from deduce.trees.cleaning import clean
from tests.benchmarks.measure import by_turns, row
from tests.support import DATA, ambiguous_sentences, has_reading

TARGETS = {"english": (3, 0.85), "english-latent": (5, 0.8), "english-neural": (5, 0.6)}


def _places(parser, distinct, cases):
    """For each sentence, how many readings must be listed to show both of its own. 6 stands for more than five."""
    for case in cases:
        trees = [
            p.tree for p in itertools.islice(parser.parse(case["sentence"]).readings(distinct, False), 5)
        ]
        places = (
            (at for at, tree in enumerate(trees, 1) if has_reading(tree, own)) for own in case["readings"]
        )
        yield max(next(own, 6) for own in places)


def readings(scratch):
    cases = ambiguous_sentences()
    warnings.simplefilter("ignore")
    for name, (most, target) in TARGETS.items():
        for distinct in "brackets", "dependencies":
            places = list(_places(Parser(load(name)), distinct, cases))
            three, five = (sum(place <= own for place in places) for own in (3, 5))
            is_met = sum(place <= most for place in places) >= target * len(cases)
            row(
                f"both readings of {len(cases)} model-labelled sentences, `{name}` by {distinct}",
                f"{three} in the first three ({three / len(cases):.0%}), {five} in five ({five / len(cases):.0%})",
                *((f"≥ {target:.0%} in {most}", is_met) if distinct == "dependencies" else ("", None)),
            )


def readings_speed(scratch):
    sentences = (clean(tree).words() for tree in read_treebank(DATA / "gum/dev.ptb"))
    sample = [words for words in sentences if 24 <= len(words) <= 26][:40]
    warnings.simplefilter("ignore")
    for name in "english-latent", "english", "english-neural":
        parser = Parser(load(name))
        best, listed, weighed = by_turns(
            sample if name == "english-latent" else sample[::4],
            lambda words, p=parser: p.parse(words).best(),
            lambda words, p=parser: [*itertools.islice(p.parse(words).readings("dependencies", False), 5)],
            lambda words, p=parser: [*itertools.islice(p.parse(words).readings("dependencies"), 5)],
        )
        row(
            f"five readings of 25 words, `{name}`, in best parses",
            f"{listed / best:.1f}, and {weighed / best:.1f} with their shares",
            *(("≤ 4", weighed <= 4 * best) if name == "english-latent" else ("", None)),
        )
