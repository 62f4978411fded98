"""Training a neural model on trees. This much needs no torch."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from deduce.errors import DeduceError, how_many, warn
from deduce.learning.preparation import prepare
from deduce.models.neural.model import NO_ENCODER, WIDTHS, ModelData, NeuralModel, require_libraries
from deduce.models.neural.training.examples import Examples
from deduce.trees.tree import Tree

ENCODER, MULTILINGUAL = "FacebookAI/roberta-base", "FacebookAI/xlm-roberta-base"
EPOCHS, EPOCHS_WITHOUT_ENCODER = 12, 30
WIDTH = 256
_ENOUGH_HELD_OUT = 50


def train_neural(
    *treebanks: Iterable[Tree],
    encoder: str | os.PathLike[str] | None = None,
    epochs: int | None = None,
    width: int = WIDTH,
    seed: int = 0,
    balance: bool = False,
    held_out: Iterable[Tree] | None = None,
    splice: Iterable[str] = (),
    english: bool | None = None,
    resume: NeuralModel | None = None,
    on_step: Callable[[str, int], None] = lambda work, steps_left: None,
    on_epoch: Callable[[NeuralModel], None] | None = None,
) -> NeuralModel:
    """Train a `NeuralModel` on trees as a treebank has them. `encoder` is a name on the hub, a folder, or "none".

    With `balance`, an epoch has about as many words of each treebank as the smallest has. `on_epoch` gets the
    model so far. Given that as `resume`, with the same trees and settings, training goes on from there.
    """
    name = ENCODER if encoder is None else os.fspath(encoder)
    name = os.path.abspath(name) if name != NO_ENCODER and os.path.isdir(name) else name
    if epochs is None:
        epochs = EPOCHS_WITHOUT_ENCODER if name == NO_ENCODER else EPOCHS
    if epochs < 1 or not 0 <= seed < 2**63:
        raise DeduceError("the epochs run from 1, and the seed from 0 to below 2**63")
    if width not in WIDTHS:
        raise DeduceError(f"the width runs from {WIDTHS[0]} to {WIDTHS[-1]}, and {width} is outside that")
    require_libraries(name != NO_ENCODER)
    from deduce.models.neural.training.trainer import new_trainer

    data = prepare(treebanks, splice, english)
    if encoder is None and not data.english:
        warn(f"{ENCODER} knows only English; for another language, try --encoder {MULTILINGUAL}")
    held_out_data = None if held_out is None else prepare([held_out], data.spliced, held_out=True)
    examples = Examples.of(data, held_out_data, balance)
    if not examples.held_out:
        warn("there are too few trees to hold some out, so there is no F1, and shares may be too sure")
    elif len(examples.held_out) < _ENOUGH_HELD_OUT:
        warn(
            f"with only {how_many(len(examples.held_out), 'tree')} held out, the F1 and the shares are rough"
        )
    options = {"encoder": name, "epochs": epochs, "width": width, "seed": seed, "balance": balance}
    settings = {**data.settings(), **options, "treebank": examples.digest()}
    del data, held_out_data
    earlier = _checked(resume, settings) if resume else None
    if earlier and not earlier.unfinished:
        return NeuralModel(earlier)
    with new_trainer(examples, settings, on_step) as trainer:
        if earlier:
            trainer.resume(earlier)
        return trainer.finish(on_epoch)


def _checked(earlier: NeuralModel, settings: Mapping[str, Any]) -> ModelData:
    if not isinstance(earlier, NeuralModel):
        raise DeduceError("cannot resume: the earlier model is not a neural one")
    names = ["encoder", "epochs", "width", "seed", "balance", "splice", "english"]
    if earlier.learnt.unfinished and NO_ENCODER not in (earlier.settings["encoder"], settings["encoder"]):
        names.remove("encoder")  # it may have moved, and the trainer compares its states
    for name in names:
        if (then := earlier.settings.get(name)) != settings[name]:
            raise DeduceError(f"cannot resume: the earlier run had {name} {then}")
    if earlier.settings.get("treebank") != settings["treebank"]:
        raise DeduceError("cannot resume: the earlier model was trained on other trees, or held others out")
    return earlier.learnt
