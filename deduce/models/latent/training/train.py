"""Training latent grammars on trees."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from deduce.errors import DeduceError
from deduce.learning.preparation import prepare
from deduce.models.latent.counts import Counts
from deduce.models.latent.model import LatentModel
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.training.em import Treebank
from deduce.models.latent.training.split_merge import STEPS, next_round, unsplit
from deduce.models.latent.training.treebank import Shard, read_off
from deduce.trees.tree import Tree

MOST_ROUNDS = 8


class Progress(NamedTuple):
    """Where training is after one step of EM. Grammars and rounds are counted from 1."""

    grammar: int
    round: int
    phase: str
    log_likelihood: float
    steps_left: int


def train_latent(
    *treebanks: Iterable[Tree],
    rounds: int = 5,
    grammars: int = 1,
    seed: int = 0,
    balance: bool = False,
    splice: Iterable[str] = (),
    english: bool | None = None,
    jobs: int = 1,
    resume: LatentModel | None = None,
    on_step: Callable[[Progress], None] = lambda progress: None,
    on_round: Callable[[LatentModel], None] = lambda model: None,
) -> LatentModel:
    """Train a `LatentModel` on trees as a treebank has them. The result is the same for any number of `jobs`.

    With `balance`, each treebank counts the same, whatever its size. `on_round` gets the model so far after each
    round. Given that as `resume`, with the same trees and seed, training goes on from there. `english` only
    decides how raw text is tokenised.
    """
    if not (0 <= rounds <= MOST_ROUNDS and grammars > 0 and jobs > 0 and seed >= 0):
        raise DeduceError(
            f"rounds run from 0 to {MOST_ROUNDS}, grammars and jobs from 1, and the seed from 0"
        )
    data = prepare(treebanks, splice, english)
    skeleton, shards = read_off(data, data.weights(balance))
    del data
    skeleton.coarse.settings = {
        **skeleton.coarse.settings,
        "seed": seed,
        "treebank": _digest(skeleton, shards),
    }
    done = _resumed(resume, skeleton, rounds, grammars) if resume else []
    steps_left = sum(STEPS.values()) * (rounds * grammars - sum(counts.rounds for counts in done))
    likelihood = 0.0

    def on_em_step(phase: str, log_likelihood: float) -> None:
        nonlocal steps_left, likelihood
        steps_left, likelihood = steps_left - 1, log_likelihood
        on_step(Progress(number + 1, done[number].rounds + 1, phase, log_likelihood, steps_left))

    with ThreadPoolExecutor(jobs) as threads:
        treebank = Treebank(skeleton, shards, jobs, threads.map)
        for number in range(grammars):
            if number == len(done):
                done.append(unsplit(treebank))
            while done[number].rounds < rounds:
                generator = np.random.default_rng([seed, number, done[number].rounds])
                done[number] = counts = next_round(treebank, done[number], generator, on_em_step)
                on_round(LatentModel(skeleton, tuple(done)))
                logging.getLogger("deduce").info(
                    f"{f'grammar {number + 1}, ' if grammars > 1 else ''}round {counts.rounds}:"
                    f" {counts.size[:-1].sum():,} states, log likelihood {likelihood:,.1f}"
                )
    return LatentModel(skeleton, tuple(done))


def _digest(skeleton: Skeleton, shards: Sequence[Shard]) -> str:
    digest = hashlib.sha256(repr((skeleton.symbols, skeleton.entries, skeleton.rules.tolist())).encode())
    for shard in shards:
        digest.update(shard.trees.rule.astype("<i4").tobytes() + shard.weights.astype("<f8").tobytes())
    return digest.hexdigest()[:32]


def _resumed(earlier: LatentModel, skeleton: Skeleton, rounds: int, grammars: int) -> list[Counts]:
    if not isinstance(earlier, LatentModel):
        raise DeduceError("cannot resume: the earlier model is not a latent one")
    for setting in ("seed", "splice", "english"):
        if (then := earlier.settings.get(setting)) != skeleton.coarse.settings[setting]:
            raise DeduceError(f"cannot resume: the earlier model's {setting} was {then}")
    if earlier.settings != skeleton.coarse.settings:
        raise DeduceError(
            "cannot resume: the earlier model was trained on other trees, or they were balanced otherwise"
        )
    if len(earlier.grammars) > grammars or max(counts.rounds for counts in earlier.grammars) > rounds:
        raise DeduceError("cannot resume: the earlier model has more rounds or grammars than are asked for")
    return list(earlier.grammars)
