"""The kind `lexicalized`: its options, and how its models are trained and opened."""

import itertools
from typing import Any

from deduce.errors import how_many
from deduce.model import BaseModel, Model
from deduce.models.kinds import (
    English,
    HeadTable,
    Kind,
    Splice,
    Trained,
    TrainingRun,
    Treebanks,
    preparation_of,
    quietly,
)


def _train(
    run: TrainingRun, *, head_rules: HeadTable = None, english: English = None, splice: Splice = None
) -> Trained:
    from deduce.models.lexicalized.train import train_lexicalized

    model = train_lexicalized(
        itertools.chain(*run.treebanks),
        heads=run.head_rules(head_rules),
        splice=splice or (),
        english=english,
    )
    events, trees = sum(map(len, model.counts)), how_many(model.settings["trees"], "tree")
    return Trained(model, f"a lexicalised model of {events:,} events from {trees}")


def _from_fields(fields: dict[str, Any], source: str) -> Model:
    from deduce.models.lexicalized.model import from_fields

    return from_fields(fields, source)


def _retrain(model: BaseModel, treebanks: Treebanks, jobs: int) -> Model:
    from deduce.models.lexicalized.train import train_lexicalized

    heads = model.head_rules if "head_rules" in model.settings else None
    with quietly():
        return train_lexicalized(itertools.chain(*treebanks), heads=heads, **preparation_of(model.settings))


KIND = Kind(_train, _from_fields, _retrain)
