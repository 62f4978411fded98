"""A user's pruners against the built-in ones and the exhaustive search."""

import math

import numpy as np

from deduce import Beam, Grammar, Parser, clean, read_treebank
from tests.benchmarks.measure import by_turns, row
from tests.support import DATA

MARGIN = math.log(1e-3)
NEVER_FIRST, NEVER_LAST = (
    {".", ",", "'s", "n't", "%", "-RRB-"},
    {"the", "a", "an", "of", "and", "or", "to", "its"},
)


class OnValues:
    def keep(self, cell):
        return cell.values >= cell.values.max() + MARGIN


class OnMerits:
    def keep(self, cell):
        return cell.merits >= cell.merits.max() + MARGIN


class ShortPhrases:
    def merit(self, words):
        start, end = np.ogrid[: len(words) + 1, : len(words) + 1]
        return dict.fromkeys(["NP", "PP", "ADJP", "ADVP"], -0.02 * (end - start))


class Edges:
    def allow(self, words):
        may_start = [word not in NEVER_FIRST for word in words] + [True]
        may_end = [True] + [word not in NEVER_LAST for word in words]
        return np.outer(may_start, may_end) | np.eye(len(words) + 1, k=1, dtype=bool)


def own_pruners(scratch):
    grammar = Grammar.load("english")
    trees = [
        tree for tree in map(clean, read_treebank(DATA / "gum/dev.ptb")) if 23 <= len(tree.words()) <= 27
    ]

    def parsing(pruning=None, tagged=False):
        parser = Parser(grammar, pruning=pruning, engine="compiled")
        return lambda tree: parser.parse(tree.words(), tags=tree.tags() if tagged else ()).best()

    for name, ours, theirs, most in [
        (
            "`keep` on `values`, in `--threshold 1e-3 --merit inside`",
            OnValues(),
            Beam(None, 1e-3, "inside"),
            3,
        ),
        ("`keep` on `merits`, in `--threshold 1e-3`", OnMerits(), Beam(None, 1e-3), 3),
        ("`merit` with `--beam 10`, in that beam alone", [Beam(10), ShortPhrases()], Beam(10), 1.3),
        ("`allow`, in exhaustive searches", Edges(), None, 1),
        ("gold tags, in exhaustive searches", None, None, 1),
    ]:
        own, built_in = by_turns(trees[:60], parsing(ours, tagged=not ours), parsing(theirs), rounds=3)
        measured = f"{own / built_in:.2f} ({own / 0.06:.1f} ms, {built_in / 0.06:.1f} ms)"
        row(f"`english` on 25 words: {name}", measured, f"≤ {most}", own <= most * built_in)
