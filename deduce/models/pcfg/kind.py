"""The kind `pcfg`: its options, and how its models are trained and opened."""

import itertools
from typing import Annotated, Any

from deduce.errors import how_many, warn
from deduce.grammar.grammar import Grammar
from deduce.model import wrap
from deduce.models.kinds import (
    English,
    HeadTable,
    Kind,
    Option,
    Splice,
    Trained,
    TrainingRun,
    Treebanks,
    preparation_of,
    quietly,
)
from deduce.models.pcfg.train import HORIZONTAL, OFF_BY_DEFAULT, REFINEMENTS, VERTICAL, train
from deduce.parser import Parser


def _train(
    run: TrainingRun,
    *,
    vertical: Annotated[
        float, Option("Labels in a symbol: 1 its own, 2 its parent's too, and so on, or inf.", "V")
    ] = VERTICAL,
    horizontal: Annotated[float, Option("Earlier siblings that a rule remembers, or inf.", "H")] = HORIZONTAL,
    add: Annotated[
        list[str] | None,
        Option(
            f"Add a refinement that is off by default: {', '.join(OFF_BY_DEFAULT)}.", "NAME", has_commas=True
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        Option(f"Leave out all, or any of: {', '.join(REFINEMENTS)}.", "NAME", has_commas=True),
    ] = None,
    plain: Annotated[
        bool, Option("The treebank's own rules by relative frequency, with no smoothing.")
    ] = False,
    head_rules: HeadTable = None,
    english: English = None,
    splice: Splice = None,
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


def _retrain(model: Grammar, treebanks: Treebanks, jobs: int) -> Grammar:
    from deduce.learning.reweighting.reweight import reweight

    settings, trees = model.settings, list(itertools.chain(*treebanks))
    options: dict[str, Any] = {"plain": True}
    if not settings.get("plain"):
        options = {name: float(settings[name]) for name in ("vertical", "horizontal")}
        heads = wrap(model).head_rules if "head_rules" in settings else None
        options |= {"add": settings["refinements"], "without": ["all"], "heads": heads}
    steps = [dict(step) for step in settings.get("reweighted", ())]
    if any(step["method"] == "em" for step in steps):
        warn("the base was reweighted by em on sentences that it has not kept, so the folds' models are not")
    with quietly():
        grammar = train(trees, **options, **preparation_of(settings))
        for step in (step for step in steps if step["method"] != "em"):
            grammar = reweight(Parser(grammar, max_length=step.pop("max_length")), trees, jobs=jobs, **step)
    return grammar


KIND = Kind(_train, Grammar._from_fields, _retrain)
