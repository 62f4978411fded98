"""The kind `latent`: its options, and how its models are trained and opened."""

from typing import TYPE_CHECKING, Annotated, Any

from deduce.errors import how_many
from deduce.model import Model
from deduce.models.kinds import (
    Balance,
    English,
    Jobs,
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
    from deduce.models.latent.model import LatentModel


def _train(
    run: TrainingRun,
    *,
    rounds: Annotated[int, Option("How often to split and merge.", "N", least=0)] = 5,
    grammars: Annotated[int, Option("Train N grammars, and parse with their product.", "N", least=1)] = 1,
    jobs: Jobs = 1,
    seed: Seed = 0,
    balance: Balance = False,
    resume: Resume = False,
    english: English = None,
    splice: Splice = None,
) -> Trained:
    from deduce.models.latent.training.train import Progress, train_latent

    def show(step: Progress) -> None:
        run.show_step(
            f"grammar {step.grammar}, round {step.round}: {step.log_likelihood:,.0f}", step.steps_left
        )

    model = train_latent(
        *run.treebanks,
        rounds=rounds,
        grammars=grammars,
        seed=seed,
        balance=balance,
        splice=splice or (),
        english=english,
        jobs=jobs,
        resume=run.earlier(resume),
        on_step=show,
        on_round=run.keep,
    )
    states, trees = model.grammars[0].size[:-1].sum(), how_many(model.settings["trees"], "tree")
    return Trained(model, f"{how_many(grammars, 'latent grammar')} of {states:,} states from {trees}")


def _from_fields(fields: dict[str, Any], source: str) -> Model:
    from deduce.models.latent.model import from_fields

    return from_fields(fields, source)


def _retrain(model: "LatentModel", treebanks: Treebanks, jobs: int) -> Model:
    from deduce.models.latent.training.train import train_latent

    with quietly():
        return train_latent(
            *treebanks,
            rounds=model.grammars[0].rounds,
            grammars=len(model.grammars),
            seed=model.settings["seed"],
            balance=any(n % 1 for counts in model.skeleton.lexicon.counts.values() for n in counts),
            jobs=jobs,
            **preparation_of(model.settings),
        )


KIND = Kind(_train, _from_fields, _retrain)
