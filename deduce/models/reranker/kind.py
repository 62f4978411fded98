"""The kind `reranker`: its options, and how its models are trained and opened."""

from typing import Annotated

from deduce import plugins
from deduce.errors import DeduceError
from deduce.model import Model, wrap
from deduce.models import kinds
from deduce.models.kinds import Kind, Option, Trained, TrainingRun, Treebanks
from deduce.models.loading import load_without_features
from deduce.models.reranker.model import Reranker

_BASE = Option("The model whose parses it reranks, trained on these trees.", "MODEL", reads="model")
_FEATURE = Option("A feature of your own. May be repeated.", "MODULE:NAME", reads="code")


def _train(
    run: TrainingRun,
    *,
    base: Annotated[str | None, _BASE] = None,
    candidates: Annotated[int, Option("How many of its best trees.", "N", least=2)] = 50,
    folds: Annotated[int, Option("How many parts are held out in turn.", "N", least=2)] = 5,
    feature: Annotated[list[str] | None, _FEATURE] = None,
    jobs: kinds.Jobs = 1,
    encoder: kinds.Encoder = None,
) -> Trained:
    from deduce.models.reranker.train import train_reranker

    if not base:
        raise DeduceError("--model reranker needs --base MODEL, a model that was trained on these trees")
    features = plugins.features_named(feature)
    stored = load_without_features(base, encoder=encoder)
    model = train_reranker(
        wrap(stored).with_features(features, base) or stored,
        *run.treebanks,
        candidates=candidates,
        folds=folds,
        features=features,
        jobs=jobs,
        on_list=lambda left: run.show_step("parsing the folds", left),
    )
    return Trained(
        model, f"a reranker of {len(model.weights):,} features over the {candidates} best trees of {base}"
    )


def _retrain(model: Reranker, treebanks: Treebanks, jobs: int) -> Model:
    from deduce.models.reranker.train import train_reranker

    base = kinds.retrain(model.base_model, treebanks, jobs)
    return train_reranker(
        base, *treebanks, candidates=model.candidates, folds=model.folds, features=model.features, jobs=jobs
    )


KIND = Kind(train=_train, retrain=_retrain)
