"""The kind `latent`: its options, and how its models are trained and opened."""

from typing import TYPE_CHECKING, Annotated

from deduce.errors import how_many
from deduce.model import Model
from deduce.models import kinds
from deduce.models.kinds import Kind, Option, Trained, TrainingRun, Treebanks, train_like

if TYPE_CHECKING:
    from deduce.models.latent.model import LatentModel


def _train(
    run: TrainingRun,
    *,
    rounds: Annotated[int, Option("How often to split and merge.", "N", least=0)] = 5,
    grammars: Annotated[int, Option("Train N grammars, and parse with their product.", "N", least=1)] = 1,
    jobs: kinds.Jobs = 1,
    seed: kinds.Seed = 0,
    balance: kinds.Balance = False,
    resume: kinds.Resume = False,
    english: kinds.English = None,
    splice: kinds.Splice = None,
) -> Trained:
    from deduce.models.latent.training.train import Progress, train_latent

    def show(step: Progress) -> None:
        work = f"grammar {step.grammar}, round {step.round}: {step.log_likelihood:,.0f}"
        run.show_step(work, step.steps_left)

    model = train_latent(
        *run.treebanks,
        rounds=rounds,
        grammars=grammars,
        seed=seed,
        balance=balance,
        splice=splice or (),
        english=english,
        jobs=jobs,
        resume=run.load_checkpoint(resume),
        on_step=show,
        on_round=run.save_checkpoint,
    )
    states, trees = model.grammars[0].size[:-1].sum(), how_many(model.settings["trees"], "tree")
    return Trained(model, f"{how_many(grammars, 'latent grammar')} of {states:,} states from {trees}")


def _retrain(model: "LatentModel", treebanks: Treebanks, jobs: int) -> Model:
    from deduce.models.latent.training.train import train_latent

    return train_like(
        model,
        train_latent,
        *treebanks,
        rounds=model.grammars[0].rounds,
        grammars=len(model.grammars),
        seed=model.settings["seed"],
        balance=any(n % 1 for counts in model.skeleton.lexicon.counts.values() for n in counts),
        jobs=jobs,
    )


KIND = Kind(train=_train, retrain=_retrain)
