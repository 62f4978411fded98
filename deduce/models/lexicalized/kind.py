"""The kind `lexicalized`: its options, and how its models are trained and opened."""

import itertools

from deduce.errors import how_many
from deduce.model import BaseModel, Model
from deduce.models import kinds
from deduce.models.kinds import Kind, Trained, TrainingRun, Treebanks, train_like


def _train(
    run: TrainingRun,
    *,
    head_rules: kinds.HeadTable = None,
    english: kinds.English = None,
    splice: kinds.Splice = None,
) -> Trained:
    from deduce.models.lexicalized.train import train_lexicalized

    trees, heads = itertools.chain(*run.treebanks), run.head_rules(head_rules)
    model = train_lexicalized(trees, heads=heads, splice=splice or (), english=english)
    events, size = sum(map(len, model.counts)), how_many(model.settings["trees"], "tree")
    return Trained(model, f"a lexicalised model of {events:,} events from {size}")


def _retrain(model: BaseModel, treebanks: Treebanks, jobs: int) -> Model:
    from deduce.models.lexicalized.train import train_lexicalized

    heads = model.head_rules if "head_rules" in model.settings else None
    return train_like(model, train_lexicalized, itertools.chain(*treebanks), heads=heads)


KIND = Kind(train=_train, retrain=_retrain)
