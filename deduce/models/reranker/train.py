"""Training a reranker on lists from models that did not see their sentences."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from deduce.errors import DeduceError, WorkerDied, how_many, warn
from deduce.experiments.parallel import map_sentences
from deduce.grammar.arrays import Array
from deduce.learning.adagrad import AdaGrad
from deduce.model import Model, TrainedModel, wrap
from deduce.models.kinds import retrain
from deduce.models.reranker.features import BASE_SCORE, Feature, feature_name
from deduce.models.reranker.model import Reranker
from deduce.models.reranker.nbest import ListMaker, NBestList, ParsedList
from deduce.parser import Parser
from deduce.trees.cleaning import clean, overt_words
from deduce.trees.punctuation import punctuation_tags
from deduce.trees.scoring import Score
from deduce.trees.tree import Tree

CANDIDATES, FOLDS = 50, 5
LONGEST = 50
"""The most words of a sentence that gives a list. A longer one costs much and seldom has a good candidate."""
_LEAST_WEIGHT = 1e-4
_log = logging.getLogger("deduce")
EPOCHS, RATE, DAMPING, PENALTY = 6, 0.03, 0.1, 10.0
FEWEST_LISTS = 3
"""The fewest lists in which a feature must tell candidates apart, to be kept."""
_SMALL_TREEBANK = 200  # lists; below this every feature is needed


def train_reranker(
    base: Model,
    *treebanks: Iterable[Tree],
    candidates: int = CANDIDATES,
    folds: int = FOLDS,
    features: Iterable[Feature] = (),
    jobs: int = 1,
    on_list: Callable[[int], None] = lambda left: None,
) -> Reranker:
    """Train a `Reranker` on the trees that `base` was trained on. `on_list` hears how many are left to parse."""
    features, banks = list(features), [list(trees) for trees in treebanks]
    _check(base, sum(map(len, banks)), candidates, folds, features)
    given = sum(bool(overt_words(tree)) for tree in itertools.chain(*banks))
    if given != (known := wrap(base).settings.get("trees", given)):
        warn(
            f"the base was trained on {how_many(known, 'tree')}, and the folds are cut from {given:,},"
            " so it may make other errors than theirs"
        )
    numbers, nbests = {BASE_SCORE: 0}, []
    first = oracle = Score()
    for parsed in _lists(base, banks, candidates, folds, features, jobs, on_list):
        first, oracle = first + parsed.first, oracle + parsed.oracle
        if not parsed.nbest.best.all():
            own = [numbers.setdefault(name, len(numbers)) for name in parsed.names]
            nbests.append(parsed.nbest._replace(features=np.array(own, np.int32)))
    if not nbests:
        raise DeduceError("no sentence has candidates that differ in F1, so there is nothing to learn from")
    _log.info(
        f"on the folds, the first candidates have an F1 of {first.f1:.2f}, and the best of {oracle.f1:.2f}"
    )
    start = np.zeros(len(numbers))
    start[numbers[BASE_SCORE]] = 1
    weights = zip(numbers, fit(nbests, start).tolist())
    kept = {name: float(f"{weight:.4g}") for name, weight in weights if abs(weight) >= _LEAST_WEIGHT}
    for name in map(feature_name, features):
        if not any(own.startswith(f"{name}: ") for own in kept):
            warn(f"the feature {name} tells too few candidates apart, so it has no weights")
    return Reranker(base, kept, candidates, folds, [*map(feature_name, features)], features)


def _check(base: Model, trees: int, candidates: int, folds: int, features: Sequence[Feature]) -> None:
    if not (isinstance(wrapped := wrap(base), TrainedModel) and wrapped.is_trained):
        raise DeduceError("the base must be a trained model, since it is trained again for each fold")
    if candidates < 2 or folds < 2:
        raise DeduceError("a reranker needs at least 2 candidates and 2 folds")
    if trees < folds:
        raise DeduceError(f"{folds} folds need at least {folds} trees, and there are {trees}")
    for feature in features:
        if isinstance(feature, type) or not isinstance(feature, Feature):
            raise DeduceError(f"a feature is an object with a method features(tree), and {feature!r} is none")
    if len({*map(feature_name, features)}) < len(features):
        raise DeduceError("two features have the same class, and so the same name")


def _lists(
    base: Model,
    banks: Sequence[Sequence[Tree]],
    candidates: int,
    folds: int,
    features: Sequence[Feature],
    jobs: int,
    on_list: Callable[[int], None],
) -> Iterator[ParsedList]:
    punctuation = punctuation_tags(map(clean, itertools.chain(*banks)))
    left, failed = sum(map(_gives_a_list, itertools.chain(*banks))), 0
    for number, (rest, held_out) in enumerate(_folds(banks, folds), 1):
        model = retrain(base, rest, jobs)
        trees = list(filter(_gives_a_list, held_out))
        engine = Parser(model).engine_for(map(overt_words, trees))
        make_list = ListMaker(Parser(model, engine=engine), candidates, features, punctuation)
        for parsed in map_sentences(make_list, trees, jobs):
            if isinstance(parsed, WorkerDied):
                raise parsed
            left, failed = left - 1, failed + (parsed is None)
            on_list(left)
            if parsed:
                yield parsed
        _log.info(f"fold {number} of {folds}: parsed {how_many(len(trees), 'sentence')}")
    if failed:
        warn(f"{failed:,} of the sentences had no parse when they were held out, and gave no list")


def _gives_a_list(tree: Tree) -> bool:
    return 0 < len(overt_words(tree)) <= LONGEST


def _folds(banks: Sequence[Sequence[Tree]], folds: int) -> Iterator[tuple[list[list[Tree]], list[Tree]]]:
    """The rest and the held-out trees of each fold.

    A fold is one stretch of each treebank, so that it has new words as a new document would.
    """
    for fold in range(folds):
        rest, held_out = [], list[Tree]()
        for number, trees in enumerate(banks):
            own = (fold + number) % folds  # so that treebanks of one tree are not all held out together
            begin, end = len(trees) * own // folds, len(trees) * (own + 1) // folds
            rest.append([*trees[:begin], *trees[end:]])
            held_out += trees[begin:end]
        yield rest, held_out


def fit(nbests: Sequence[NBestList], start: Array) -> Array:
    """Learn the weights. A feature's penalty draws it towards `start`, and is divided among the lists that have it."""
    list_counts = np.zeros(len(start))
    for nbest in nbests:
        list_counts[nbest.features] += 1
    kept = list_counts >= (FEWEST_LISTS if len(nbests) >= _SMALL_TREEBANK else 1)
    ascent, generator = AdaGrad(len(start), RATE, DAMPING), np.random.default_rng(0)
    for _ in range(EPOCHS):
        for number in generator.permutation(len(nbests)).tolist():
            nbest, at = nbests[number], nbests[number].features
            ascent.step(
                gradient(nbest, start[at] + ascent.weights[at]) * kept[at], PENALTY / list_counts[at], at
            )
    return np.asarray(start + ascent.weights)


def gradient(nbest: NBestList, weights: Array) -> Array:
    """The gradient of the best candidates' log probability: their expected features, less those of all."""
    matrix = nbest.matrix().astype(float)
    scores = matrix @ weights
    return np.asarray((_softmax(np.where(nbest.best, scores, -np.inf)) - _softmax(scores)) @ matrix)


def _softmax(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())
