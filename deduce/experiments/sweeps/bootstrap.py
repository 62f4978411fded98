"""How far a difference in F1 could be the luck of the sentences (Efron and Tibshirani 1993)."""

from collections.abc import Sequence

from deduce.trees.scoring import Score

RESAMPLES = 2000
CONFIDENCE = 0.95


def f1_interval(ours: Sequence[Score], theirs: Sequence[Score]) -> tuple[float, float]:
    """The middle of the differences in F1, over draws with replacement that give both sides the same sentences."""
    import numpy as np

    counts = np.array(
        [(a.matched, b.matched, a.gold + a.test, b.gold + b.test) for a, b in zip(ours, theirs)]
    )
    random = np.random.default_rng(0)  # so that every row, and every run, has the same draws
    draws = (
        np.bincount(random.integers(len(counts), size=len(counts)), minlength=len(counts))
        for _ in range(RESAMPLES)
    )
    sums = np.array([times @ counts for times in draws])
    f1 = 200 * sums[:, :2] / np.maximum(sums[:, 2:], 1)
    low, high = np.quantile(f1[:, 0] - f1[:, 1], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)
