"""The kind `neural`: its options, and how its models are trained and opened."""

from typing import TYPE_CHECKING, Annotated, Any

from deduce.errors import how_many
from deduce.model import Model
from deduce.models.kinds import (
    Balance,
    Encoder,
    English,
    Kind,
    Option,
    Resume,
    Seed,
    Splice,
    Trained,
    TrainingRun,
    Treebanks,
    preparation_of,
    quietly,
)

if TYPE_CHECKING:
    from deduce.models.neural.model import NeuralModel

_HELD_OUT = Option(
    "Trees for F1 and calibration, in place of some of the training trees.", "TREEBANK", reads="treebank"
)


def _train(
    run: TrainingRun,
    *,
    epochs: Annotated[
        int | None, Option("Passes over the trees: 12, or 30 with no encoder.", "N", least=1)
    ] = None,
    width: Annotated[int, Option("The size of the network's vectors.", "N")] = 256,
    held_out: Annotated[str | None, _HELD_OUT] = None,
    encoder: Encoder = None,
    seed: Seed = 0,
    balance: Balance = False,
    resume: Resume = False,
    english: English = None,
    splice: Splice = None,
) -> Trained:
    from deduce.models.neural.training.train import train_neural

    model = train_neural(
        *run.treebanks,
        encoder=encoder,
        epochs=epochs,
        width=width,
        seed=seed,
        balance=balance,
        held_out=run.read(held_out) if held_out else None,
        splice=splice or (),
        english=english,
        resume=run.earlier(resume),
        on_step=run.show_step,
        on_epoch=run.keep,
    )
    trees = how_many(model.settings["trees"], "tree")
    return Trained(model, f"a neural model of {model.learnt.size:,} weights from {trees}")


def _from_fields(fields: dict[str, Any], source: str) -> Model:
    from deduce.models.neural.model import from_fields

    return from_fields(fields, source)


def _retrain(model: "NeuralModel", treebanks: Treebanks, jobs: int) -> Model:
    from deduce.models.neural.training.train import train_neural

    options = {name: model.settings[name] for name in ("epochs", "width", "seed", "balance")}
    with quietly():
        return train_neural(*treebanks, encoder=model.encoder, **options, **preparation_of(model.settings))


KIND = Kind(_train, _from_fields, _retrain)
