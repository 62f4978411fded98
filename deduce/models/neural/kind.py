"""The kind `neural`: its options, and how its models are trained and opened."""

from typing import TYPE_CHECKING, Annotated

from deduce.errors import how_many
from deduce.model import Model
from deduce.models import kinds
from deduce.models.kinds import Kind, Option, Trained, TrainingRun, Treebanks, train_like

if TYPE_CHECKING:
    from deduce.models.neural.model import NeuralModel

_EPOCHS = Option("Passes over the trees: 12, or 30 with no encoder.", "N", least=1)
_HELD_OUT = Option(
    "Trees for F1 and calibration, in place of some of the training trees.", "TREEBANK", reads="treebank"
)


def _train(
    run: TrainingRun,
    *,
    epochs: Annotated[int | None, _EPOCHS] = None,
    width: Annotated[int, Option("The size of the network's vectors.", "N")] = 256,
    held_out: Annotated[str | None, _HELD_OUT] = None,
    encoder: kinds.Encoder = None,
    seed: kinds.Seed = 0,
    balance: kinds.Balance = False,
    resume: kinds.Resume = False,
    english: kinds.English = None,
    splice: kinds.Splice = None,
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
        resume=run.load_checkpoint(resume),
        on_step=run.show_step,
        on_epoch=run.save_checkpoint,
    )
    trees = how_many(model.settings["trees"], "tree")
    return Trained(model, f"a neural model of {model.learnt.size:,} weights from {trees}")


def _retrain(model: "NeuralModel", treebanks: Treebanks, jobs: int) -> Model:
    from deduce.models.neural.training.train import train_neural

    options = {name: model.settings[name] for name in ("epochs", "width", "seed", "balance")}
    return train_like(model, train_neural, *treebanks, encoder=model.encoder, **options)


KIND = Kind(train=_train, retrain=_retrain)
