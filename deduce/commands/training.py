"""train and states."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from deduce.commands import console
from deduce.commands.options import (
    FOLDER,
    MODEL,
    TREEBANK,
    AsWritten,
    Encoding,
    GrammarName,
    HeadTable,
    Json,
    OwnFeatures,
    SkipBad,
    Splice,
    Treebanks,
    features_named,
    listed,
)
from deduce.commands.wiring import option, own, writes
from deduce.errors import DeduceError, how_many
from deduce.files.output import Output
from deduce.models.loading import load, opened
from deduce.render.states import state_json, states_text
from deduce.training.checkpoints import Checkpoints
from deduce.training.train import HORIZONTAL, OFF_BY_DEFAULT, REFINEMENTS, VERTICAL, train
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree
from deduce.trees.treebank import read_treebank


def _for(kind: str, help: str, *names: str, **more: Any) -> Any:
    return option(f"For --model {kind}", help, *names, **more)


@dataclass(frozen=True)
class _Shared:
    """The options of several kinds. Each kind lists those that it `takes`."""

    splice: Splice = None
    english: Annotated[
        bool | None,
        own("The refinements and tokenisation for English. By default guessed.", show_default=False),
    ] = None
    head_rules: HeadTable = None
    jobs: Annotated[
        int, own("For latent and reranker: use this many cores.", "--jobs", "-j", metavar="N", min=1)
    ] = 1
    seed: Annotated[int, _for("latent or neural", "For the random start.", metavar="S", min=0)] = 0
    balance: Annotated[
        bool, _for("latent or neural", "Let each TREEBANK count the same, whatever its size.", "--balance")
    ] = False
    resume: Annotated[
        bool, _for("latent or neural", "Go on from the last round or epoch that a run finished.", "--resume")
    ] = False
    encoder: Annotated[
        str | None,
        _for(
            "neural",
            "A name on the hub, a folder, or none. By default FacebookAI/roberta-base.",
            metavar="NAME",
        ),
        FOLDER,
    ] = None
    encoding: Encoding = None
    skip_bad: SkipBad = False
    as_written: AsWritten = False

    def read(self, name: str) -> Iterator[Tree]:
        return read_treebank(name, encoding=self.encoding, skip_bad=self.skip_bad, as_written=self.as_written)

    def long_run(self, checkpoints: Checkpoints) -> dict[str, Any]:
        if not self.resume:
            checkpoints.warn_of_loss()
        return {
            "seed": self.seed,
            "balance": self.balance,
            "resume": checkpoints.latest() if self.resume else None,
        }

    def preparation(self) -> dict[str, Any]:
        return {"english": self.english, "splice": listed(self.splice)}

    def heads(self) -> HeadRules | None:
        return HeadRules.load(self.head_rules, self.encoding) if self.head_rules else None


@dataclass(frozen=True)
class _Pcfg:
    vertical: Annotated[
        float,
        _for("pcfg", "Labels in a symbol: 1 its own, 2 its parent's too, and so on, or inf.", metavar="V"),
    ] = VERTICAL
    horizontal: Annotated[
        float, _for("pcfg", "Earlier siblings that a rule remembers, or inf.", metavar="H")
    ] = HORIZONTAL
    add: Annotated[
        list[str] | None,
        _for(
            "pcfg", f"Add a refinement that is off by default: {', '.join(OFF_BY_DEFAULT)}.", metavar="NAME"
        ),
    ] = None
    without: Annotated[
        list[str] | None, _for("pcfg", f"Leave out all, or any of: {', '.join(REFINEMENTS)}.", metavar="NAME")
    ] = None
    plain: Annotated[
        bool, _for("pcfg", "The treebank's own rules by relative frequency, with no smoothing.", "--plain")
    ] = False
    takes = ("head_rules", "english", "splice")

    def train(self, treebanks: list[Iterator[Tree]], output: Output, shared: _Shared) -> str:
        grammar = train(
            itertools.chain(*treebanks),
            vertical=self.vertical,
            horizontal=self.horizontal,
            add=listed(self.add),
            without=listed(self.without),
            heads=shared.heads(),
            plain=self.plain,
            **shared.preparation(),
        )
        output.write(grammar.to_bytes())
        language = f"with{'out' * (not grammar.settings['english'])} the refinements for English"
        return (
            f"{len(grammar.nonterminals):,} symbols and {len(grammar.phrasal):,} phrasal rules"
            f" from {how_many(grammar.settings['trees'], 'tree')},"
            f" {'by plain relative frequency' if self.plain else language}"
        )


@dataclass(frozen=True)
class _Latent:
    rounds: Annotated[int, _for("latent", "How often to split and merge.", metavar="N", min=0)] = 5
    grammars: Annotated[
        int, _for("latent", "Train N grammars, and parse with their product.", metavar="N", min=1)
    ] = 1
    takes = ("jobs", "seed", "balance", "resume", "english", "splice")

    def train(self, treebanks: list[Iterator[Tree]], output: Output, shared: _Shared) -> str:
        from deduce.training.latent.train import Progress, train_latent

        def show(step: Progress) -> None:
            console.show_step(
                f"grammar {step.grammar}, round {step.round}: {step.log_likelihood:,.0f}", step.steps_left
            )

        with Checkpoints(output) as checkpoints:
            model = train_latent(
                *treebanks,
                **vars(self),
                **shared.long_run(checkpoints),
                on_step=show,
                on_round=lambda model: checkpoints.keep(model.to_bytes()),
                jobs=shared.jobs,
                **shared.preparation(),
            )
            checkpoints.finish(model.to_bytes())
        return (
            f"{self.grammars} latent grammar{'s' * (self.grammars > 1)} of {model.grammars[0].size[:-1].sum():,} states"
            f" from {how_many(model.settings['trees'], 'tree')}"
        )


@dataclass(frozen=True)
class _Lexicalized:
    takes = ("head_rules", "english", "splice")

    def train(self, treebanks: list[Iterator[Tree]], output: Output, shared: _Shared) -> str:
        from deduce.training.lexicalized.train import train_lexicalized

        model = train_lexicalized(itertools.chain(*treebanks), heads=shared.heads(), **shared.preparation())
        output.write(model.to_bytes())
        events, trees = sum(map(len, model.counts)), model.settings["trees"]
        return f"a lexicalised model of {events:,} events from {how_many(trees, 'tree')}"


@dataclass(frozen=True)
class _Neural:
    epochs: Annotated[
        int | None, _for("neural", "Passes over the trees: 12, or 30 with no encoder.", metavar="N", min=1)
    ] = None
    width: Annotated[int, _for("neural", "The size of the network's vectors.", metavar="N")] = 256
    held_out: Annotated[
        str | None,
        _for(
            "neural",
            "Trees for F1 and calibration, in place of some of the training trees.",
            metavar="TREEBANK",
        ),
        TREEBANK,
    ] = None
    takes = ("encoder", "seed", "balance", "resume", "english", "splice")

    def train(self, treebanks: list[Iterator[Tree]], output: Output, shared: _Shared) -> str:
        from deduce.training.neural.train import train_neural

        with Checkpoints(output) as checkpoints:
            model = train_neural(
                *treebanks,
                encoder=shared.encoder,
                epochs=self.epochs,
                width=self.width,
                held_out=shared.read(self.held_out) if self.held_out else None,
                **shared.long_run(checkpoints),
                on_step=console.show_step,
                on_epoch=lambda model: checkpoints.keep(model.to_bytes()),
                **shared.preparation(),
            )
            checkpoints.finish(model.to_bytes())
        return f"a neural model of {model.learnt.size:,} weights from {how_many(model.settings['trees'], 'tree')}"


@dataclass(frozen=True)
class _Reranker:
    base: Annotated[
        str | None,
        _for("reranker", "The model whose parses it reranks, trained on these trees.", metavar="MODEL"),
        MODEL,
    ] = None
    candidates: Annotated[int, _for("reranker", "How many of its best trees.", metavar="N", min=2)] = 50
    folds: Annotated[int, _for("reranker", "How many parts are held out in turn.", metavar="N", min=2)] = 5
    feature: OwnFeatures = None
    takes = ("jobs", "encoder")

    def train(self, treebanks: list[Iterator[Tree]], output: Output, shared: _Shared) -> str:
        from deduce.training.reranker.train import train_reranker

        if not self.base:
            raise DeduceError("--model reranker needs --base MODEL, a model that was trained on these trees")
        features = features_named(self.feature)
        base = opened(self.base, encoder=shared.encoder)
        base = base.with_features(features, self.base) if hasattr(base, "with_features") else base
        model = train_reranker(
            base,
            *treebanks,
            candidates=self.candidates,
            folds=self.folds,
            features=features,
            jobs=shared.jobs,
            on_list=lambda left: console.show_step("parsing the folds", left),
        )
        output.write(model.to_bytes())
        return f"a reranker of {len(model.weights):,} features over the {self.candidates} best trees of {self.base}"


_Kind = _Pcfg | _Latent | _Lexicalized | _Neural | _Reranker


def _refuse_strays(model: str, kinds: dict[str, _Kind], shared: _Shared) -> None:
    if model not in kinds:
        raise DeduceError(f"--model must be one of {', '.join(kinds)}, not {model!r}")
    groups: list[Any] = [*kinds.values(), shared]
    for group in groups:
        for name in (f.name for f in fields(group) if getattr(group, f.name) not in (f.default, [])):
            owners = [kind for kind, options in kinds.items() if options is group or name in options.takes]
            if owners and model not in owners:
                raise DeduceError(f"--{name.replace('_', '-')} goes with --model {' or '.join(owners)}")


def train_command(
    output: Annotated[Output, writes("The model to write.", "--output", "-o")],
    pcfg: _Pcfg,
    latent: _Latent,
    neural: _Neural,
    shared: _Shared,
    reranker: _Reranker,
    treebanks: Treebanks = None,
    model: Annotated[str, own("pcfg, latent, lexicalized, neural or reranker.", metavar="KIND")] = "pcfg",
) -> None:
    """Train a model on treebanks.

    Example: deduce train train.mrg --model latent -o my.model
    """
    kinds: dict[str, _Kind] = {
        "pcfg": pcfg,
        "latent": latent,
        "lexicalized": _Lexicalized(),
        "neural": neural,
        "reranker": reranker,
    }
    model = model.replace("lexicalised", "lexicalized")
    _refuse_strays(model, kinds, shared)
    with console.progress("trees", prints=False) as advance:

        def counted(name: str) -> Iterator[Tree]:
            for tree in shared.read(name):
                advance()
                yield tree

        summary = kinds[model].train([*map(counted, treebanks or ["-"])], output, shared)
    console.note(f"wrote {output}: {summary}")


def states_command(
    model: GrammarName,
    labels: Annotated[
        list[str] | None,
        typer.Argument(metavar="LABEL...", help="Tags or phrases; without any, all of them."),
    ] = None,
    top: Annotated[int, own("Show the N likeliest words or rules of each state.", metavar="N", min=1)] = 5,
    grammar: Annotated[int, own("Which of the model's grammars.", metavar="N", min=1)] = 1,
    as_json: Json = False,
) -> None:
    """Show what a latent model has learnt: the likeliest words or rules of each state.

    Example: deduce states english-latent DT PP
    """
    loaded = load(model)
    if not hasattr(loaded, "states"):
        raise DeduceError(f"{model}: only a latent model has states; train one with --model latent")
    states = loaded.states(*labels or (), top=top, grammar=grammar)
    if as_json:
        for state in states:
            console.json_line(state_json(state))
    else:
        console.line(states_text(states, console.columns() if console.is_terminal() else None))
