"""train and states."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from deduce.commands import console
from deduce.commands.options import GrammarName, HeadTable, Json, Splice, TreebankOptions, Treebanks, listed
from deduce.commands.wiring import option, own, writes
from deduce.errors import DeduceError
from deduce.files.output import Output
from deduce.models.loading import load
from deduce.render.states import state_json, states_text
from deduce.training.checkpoints import Checkpoints
from deduce.training.train import HORIZONTAL, OFF_BY_DEFAULT, REFINEMENTS, VERTICAL, train
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree
from deduce.trees.treebank import read_treebank


def _for(kind: str, help: str, *names: str, **more: Any) -> Any:
    return option(f"For --model {kind}", help, *names, **more)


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
    head_rules: HeadTable = None

    def train(
        self, treebanks: list[Iterator[Tree]], output: Output, encoding: str | None, **shared: Any
    ) -> str:
        grammar = train(
            itertools.chain(*treebanks),
            vertical=self.vertical,
            horizontal=self.horizontal,
            add=listed(self.add),
            without=listed(self.without),
            heads=HeadRules.load(self.head_rules, encoding) if self.head_rules else None,
            **shared,
        )
        output.write(grammar.to_bytes())
        language = "with" if grammar.settings["english"] else "without"
        return (
            f"{len(grammar.nonterminals):,} symbols and {len(grammar.phrasal):,} phrasal rules"
            f" from {grammar.settings['trees']:,} trees, {language} the refinements for English"
        )


@dataclass(frozen=True)
class _Latent:
    rounds: Annotated[int, _for("latent", "How often to split and merge.", metavar="N", min=0)] = 5
    grammars: Annotated[
        int, _for("latent", "Train N grammars, and parse with their product.", metavar="N", min=1)
    ] = 1
    seed: Annotated[
        int, _for("latent", "For the noise that tells split states apart.", metavar="S", min=0)
    ] = 0
    balance: Annotated[
        bool, _for("latent", "Let each TREEBANK count the same, whatever its size.", "--balance")
    ] = False
    jobs: Annotated[
        int, _for("latent", "Train in this many threads.", "--jobs", "-j", metavar="N", min=1)
    ] = 1
    resume: Annotated[
        bool, _for("latent", "Go on from the last round that an earlier run finished.", "--resume")
    ] = False

    def train(
        self, treebanks: list[Iterator[Tree]], output: Output, encoding: str | None, **shared: Any
    ) -> str:
        from deduce.training.latent.train import Progress, train_latent

        def show(step: Progress) -> None:
            console.show_step(
                f"grammar {step.grammar}, round {step.round}: {step.log_likelihood:,.0f}", step.steps_left
            )

        with Checkpoints(output) as checkpoints:
            if not self.resume:
                checkpoints.warn_of_loss()
            model = train_latent(
                *treebanks,
                **{**vars(self), "resume": checkpoints.latest() if self.resume else None},
                on_step=show,
                on_round=lambda model: checkpoints.keep(model.to_bytes()),
                **shared,
            )
            checkpoints.finish(model.to_bytes())
        return (
            f"{self.grammars} latent grammar{'s' * (self.grammars > 1)} of {model.grammars[0].size[:-1].sum():,} states"
            f" from {model.settings['trees']:,} trees"
        )


def train_command(
    output: Annotated[Output, writes("The model to write.", "--output", "-o")],
    pcfg: _Pcfg,
    latent: _Latent,
    reading: TreebankOptions,
    treebanks: Treebanks = None,
    model: Annotated[
        str, own("pcfg, or latent, which is slower to train and more accurate.", metavar="KIND")
    ] = "pcfg",
    splice: Splice = None,
    english: Annotated[
        bool | None,
        own("The refinements and tokenisation for English. By default guessed.", show_default=False),
    ] = None,
) -> None:
    """Train a model on treebanks.

    Example: deduce train train.mrg --model latent -o my.model
    """
    kinds: dict[str, _Pcfg | _Latent] = {"pcfg": pcfg, "latent": latent}
    if model not in kinds:
        raise DeduceError(f"--model must be one of {', '.join(kinds)}, not {model!r}")
    for kind, options in kinds.items():
        given = [f.name for f in fields(options) if getattr(options, f.name) not in (f.default, [])]
        if given and kind != model:
            raise DeduceError(f"--{given[0].replace('_', '-')} goes with --model {kind}")
    with console.progress("trees", prints=False) as advance:

        def counted(name: str) -> Iterator[Tree]:
            for tree in read_treebank(name, **vars(reading)):
                advance()
                yield tree

        summary = kinds[model].train(
            [*map(counted, treebanks or ["-"])],
            output,
            reading.encoding,
            english=english,
            splice=listed(splice),
        )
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
