"""The weights under which the best candidates of each list are likeliest, less an L2 penalty."""

from collections.abc import Sequence

import numpy as np

from deduce.grammar.arrays import Array
from deduce.learning.adagrad import AdaGrad
from deduce.models.reranker.lists import Ranking

EPOCHS, RATE, DAMPING, PENALTY = 6, 0.03, 0.1, 10.0
FEWEST_LISTS = 3
"""A feature is kept if it tells candidates apart in so many lists."""
_SMALL_TREEBANK = 200  # lists; below this every feature is needed


def fit(rankings: Sequence[Ranking], start: Array) -> Array:
    """The penalty draws the weights towards `start`. Each feature's is shared out among the lists that have it."""
    lists = np.zeros(len(start))
    for ranking in rankings:
        lists[ranking.features] += 1
    kept = lists >= (FEWEST_LISTS if len(rankings) >= _SMALL_TREEBANK else 1)
    ascent, generator = AdaGrad(len(start), RATE, DAMPING), np.random.default_rng(0)
    for _ in range(EPOCHS):
        for number in generator.permutation(len(rankings)).tolist():
            ranking, at = rankings[number], rankings[number].features
            ascent.climb(
                gradient(ranking, start[at] + ascent.weights[at]) * kept[at], PENALTY / lists[at], at
            )
    return np.asarray(start + ascent.weights)


def gradient(ranking: Ranking, weights: Array) -> Array:
    """Of the log probability of the best candidates: their expected features, less those of all."""
    matrix = ranking.matrix().astype(float)
    scores = matrix @ weights
    return np.asarray((_shares(np.where(ranking.best, scores, -np.inf)) - _shares(scores)) @ matrix)


def _shares(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())
