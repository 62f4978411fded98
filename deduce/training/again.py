"""Training a model again on other trees, with the settings that it has stored."""

import itertools
import warnings
from collections.abc import Sequence
from typing import Any

from deduce.errors import DeduceWarning, warn
from deduce.grammar.grammar import Grammar
from deduce.models.latent.model import LatentModel
from deduce.models.lexicalized.model import LexicalizedModel
from deduce.models.model import Model, heads_of
from deduce.models.neural.model import NeuralModel
from deduce.parser import Parser
from deduce.training.latent.train import train_latent
from deduce.training.lexicalized.train import train_lexicalized
from deduce.training.neural.train import train_neural
from deduce.training.reweighting.reweight import reweight
from deduce.training.train import train
from deduce.trees.tree import Tree


def trained_like(model: Model, treebanks: Sequence[Sequence[Tree]], jobs: int = 1) -> Model:
    assert isinstance(model, Grammar | LatentModel | LexicalizedModel | NeuralModel)
    settings, trees = model.settings, list(itertools.chain(*treebanks))
    shared: dict[str, Any] = {"english": settings["english"], "splice": settings.get("splice", ())}
    heads = heads_of(model) if "head_rules" in settings else None
    with warnings.catch_warnings(
        action="ignore", category=DeduceWarning
    ):  # they were given for the model itself
        if isinstance(model, LatentModel):
            return train_latent(
                *treebanks,
                rounds=model.grammars[0].rounds,
                grammars=len(model.grammars),
                seed=settings["seed"],
                balance=any(n % 1 for counts in model.skeleton.lexicon.counts.values() for n in counts),
                jobs=jobs,
                **shared,
            )
        if isinstance(model, NeuralModel):
            own = {name: settings[name] for name in ("epochs", "width", "seed", "balance")}
            return train_neural(*treebanks, encoder=model.encoder, **own, **shared)
        if isinstance(model, LexicalizedModel):
            return train_lexicalized(trees, heads=heads, **shared)
        if settings.get("plain"):
            grammar = train(trees, plain=True, **shared)
        else:
            orders: dict[str, Any] = {name: float(settings[name]) for name in ("vertical", "horizontal")}
            grammar = train(
                trees, add=settings["refinements"], without=["all"], heads=heads, **orders, **shared
            )
        for step in settings.get("reweighted", ()):
            if step["method"] != "em":
                step = dict(step)
                grammar = reweight(
                    Parser(grammar, max_length=step.pop("max_length")), trees, jobs=jobs, **step
                )
    if any(step["method"] == "em" for step in settings.get("reweighted", ())):
        warn("the base was reweighted by em on sentences that it has not kept, so the folds' models are not")
    return grammar
