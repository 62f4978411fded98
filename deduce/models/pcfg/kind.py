"""The kind `pcfg`: its options, and how its models are trained and opened."""

import itertools
from typing import Annotated, Any

from deduce.errors import how_many, warn
from deduce.grammar.grammar import Grammar
from deduce.model import Model, wrap
from deduce.models import kinds
from deduce.models.kinds import Kind, Option, Trained, TrainingRun, Treebanks, train_like
from deduce.models.pcfg.train import HORIZONTAL, OFF_BY_DEFAULT, REFINEMENTS, VERTICAL, train
from deduce.parser import Parser
from deduce.trees.tree import Tree

_VERTICAL = Option("Labels in a symbol: 1 its own, 2 its parent's too, and so on, or inf.", "V")
_HORIZONTAL = Option("Earlier siblings that a rule remembers, or inf.", "H")
_ADD = Option(
    f"Add a refinement that is off by default: {', '.join(OFF_BY_DEFAULT)}.", "NAME", has_commas=True
)
_WITHOUT = Option(f"Leave out all, or any of: {', '.join(REFINEMENTS)}.", "NAME", has_commas=True)
_PLAIN = Option("The treebank's own rules by relative frequency, with no smoothing.")


def _train(
    run: TrainingRun,
    *,
    vertical: Annotated[float, _VERTICAL] = VERTICAL,
    horizontal: Annotated[float, _HORIZONTAL] = HORIZONTAL,
    add: Annotated[list[str] | None, _ADD] = None,
    without: Annotated[list[str] | None, _WITHOUT] = None,
    plain: Annotated[bool, _PLAIN] = False,
    head_rules: kinds.HeadTable = None,
    english: kinds.English = None,
    splice: kinds.Splice = None,
) -> Trained:
    grammar = train(
        itertools.chain(*run.treebanks),
        vertical=vertical,
        horizontal=horizontal,
        add=add or (),
        without=without or (),
        heads=run.head_rules(head_rules),
        plain=plain,
        english=english,
        splice=splice or (),
    )
    refined = f"{'with' if grammar.settings['english'] else 'without'} the refinements for English"
    return Trained(
        grammar,
        f"{len(grammar.nonterminals):,} symbols and {len(grammar.phrasal):,} phrasal rules"
        f" from {how_many(grammar.settings['trees'], 'tree')}, {'by plain relative frequency' if plain else refined}",
    )


def _retrain(model: Grammar, treebanks: Treebanks, jobs: int) -> Model:
    settings = model.settings
    options: dict[str, object] = {"plain": True}
    if not settings.get("plain"):
        options = {name: float(settings[name]) for name in ("vertical", "horizontal")}
        heads = wrap(model).head_rules if "head_rules" in settings else None
        options |= {"add": settings["refinements"], "without": ["all"], "heads": heads}
    history = settings.get("reweighted", ())
    steps = [dict(step) for step in history if step["method"] != "em"]
    if len(steps) < len(history):
        warn("the base was reweighted by em on sentences that it has not kept, so the folds' models are not")

    def train_and_reweight(trees: list[Tree], **options: Any) -> Grammar:
        from deduce.learning.reweighting.reweight import reweight

        grammar = train(trees, **options)
        for step in steps:
            grammar = reweight(Parser(grammar, max_length=step.pop("max_length")), trees, jobs=jobs, **step)
        return grammar

    return train_like(model, train_and_reweight, list(itertools.chain(*treebanks)), **options)


KIND = Kind(train=_train, retrain=_retrain, from_fields=Grammar._from_fields)
