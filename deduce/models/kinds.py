"""What a kind of model is. A folder here is one, if its module `kind` has a `KIND`; nothing else lists it.

That module is imported to open a model and for `deduce train --help`, so it imports its training only when asked.
"""

import importlib
import inspect
import pkgutil
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from attrs import frozen

from deduce import models
from deduce.errors import DeduceError, DeduceWarning
from deduce.files import model_file
from deduce.model import Model, TrainedModel, wrap
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree
from deduce.trees.treebank import HowToRead, read_treebank

Treebanks = Sequence[Sequence[Tree]]


@frozen
class Option:
    """Marks a keyword parameter of a kind's `train` as an option of `deduce train`, of the same name."""

    help: str
    metavar: str | None = None
    least: int | None = None
    short: str | None = None
    has_commas: bool = False
    """Whether one value of a list may hold several, apart by commas."""
    reads: Literal["file", "folder", "treebank", "model", "code"] | None = None
    """What its value names, if that is an input, which no output may then overwrite."""


# The options that several kinds take.
Splice = Annotated[
    list[str] | None,
    Option("Replace the phrases with these labels by their children.", "LABEL,...", has_commas=True),
]
English = Annotated[bool | None, Option("The refinements and tokenisation for English. By default guessed.")]
HeadTable = Annotated[str | None, Option("Head rules in place of Collins's.", "FILE", reads="file")]
Jobs = Annotated[int, Option("Use this many cores.", "N", least=1, short="-j")]
Seed = Annotated[int, Option("For the random start.", "S", least=0)]
Balance = Annotated[bool, Option("Let each TREEBANK count the same, whatever its size.")]
Resume = Annotated[bool, Option("Go on from the last round or epoch that a run finished.")]
Encoder = Annotated[
    str | None,
    Option(
        "A name on the hub, a folder, or none. By default FacebookAI/roberta-base.", "NAME", reads="folder"
    ),
]


@frozen
class TrainingRun:
    """The trees that a kind trains on, and its ways to report and to keep its progress."""

    treebanks: Sequence[Iterator[Tree]]
    how: HowToRead = HowToRead()
    show_step: Callable[[str, int], None] = lambda work, steps_left: None
    keep: Callable[[TrainedModel], None] = lambda unfinished: None
    """Store a checkpoint."""
    earlier: Callable[[bool], Any] = lambda resume: None
    """The model to go on from, if the user asks to resume."""

    def read(self, name: str) -> Iterator[Tree]:
        """Another treebank, read as the training trees are."""
        return read_treebank(name, **self.how._asdict())

    def head_rules(self, name: str | None) -> HeadRules | None:
        return HeadRules.load(name, self.how.encoding) if name else None


class Trained(NamedTuple):
    model: Model
    summary: str
    """A few words on what it is, for the user."""


@frozen
class Kind:
    """How the models of one kind are trained and opened. They store themselves; see `TrainedModel`."""

    train: Callable[..., Trained]
    """It takes a `TrainingRun`, and then the kind's options."""
    from_fields: Callable[[dict[str, Any], str], Model]
    """It takes the fields of a model's file, and the file's name."""
    retrain: Callable[[Any, Treebanks, int], Model]
    """It takes a model, other treebanks and a number of jobs, and trains a model with the same settings."""

    @property
    def options(self) -> Mapping[str, inspect.Parameter]:
        parameters = inspect.signature(self.train).parameters
        return {name: own for name, own in parameters.items() if own.kind == own.KEYWORD_ONLY}


def kind_names() -> list[str]:
    """The names of all kinds, with the default one first."""
    names = [module.name for module in pkgutil.iter_modules(models.__path__) if module.ispkg]
    return sorted(names, key=lambda name: (name != model_file.DEFAULT_KIND, name))


def kind_named(name: str) -> Kind:
    if name not in kind_names():
        raise DeduceError(f"--model must be one of {', '.join(kind_names())}, not {name!r}")
    kind: Kind = importlib.import_module(f"{models.__name__}.{name}.kind").KIND
    return kind


def from_fields(fields: dict[str, Any], source: str) -> Model:
    """The model that the fields of a file describe."""
    if (name := model_file.kind_of(fields)) not in kind_names():
        raise model_file.OtherKind(f"this deduce does not know models of the kind {name!r}; upgrade deduce")
    return kind_named(name).from_fields(fields, source)


def retrain(model: Model, treebanks: Treebanks, jobs: int = 1) -> Model:
    """Train a model like this one on other trees."""
    wrapped = wrap(model)
    assert isinstance(wrapped, TrainedModel)
    return kind_named(wrapped.kind).retrain(model, treebanks, jobs)


def preparation_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments by which a model's trees were made ready for training."""
    return {"english": settings["english"], "splice": settings.get("splice", ())}


def quietly() -> "warnings.catch_warnings[None]":
    """A block for retraining, whose warnings were given when the model itself was trained."""
    return warnings.catch_warnings(action="ignore", category=DeduceWarning)
