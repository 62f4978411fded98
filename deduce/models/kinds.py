"""What a kind of model is. A folder here is one, if its module `kind` has a `KIND`; nothing else lists it.

That module is imported to open a model and for `deduce train --help`, so it imports its model and its training
only when asked.
"""

import importlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import ModuleType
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
    """Whether one value of a list may hold several, separated by commas."""
    reads: Literal["file", "folder", "treebank", "model", "code"] | None = None
    """The kind of input that the value names, if any. No output may overwrite it."""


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
    read_options: HowToRead = HowToRead()
    show_step: Callable[[str, int], None] = lambda work, steps_left: None
    save_checkpoint: Callable[[TrainedModel], None] = lambda unfinished: None
    load_checkpoint: Callable[[bool], Any] = lambda resume: None
    """The model to go on from, if the user asks to resume."""

    def read(self, name: str) -> Iterator[Tree]:
        """Another treebank, read as the training trees are."""
        return read_treebank(name, **self.read_options._asdict())

    def head_rules(self, name: str | None) -> HeadRules | None:
        return HeadRules.load(name, self.read_options.encoding) if name else None


class Trained(NamedTuple):
    model: Model
    summary: str
    """A few words on the model, for the user."""


@frozen(kw_only=True)
class Kind:
    """How the models of one kind are trained and opened. They store themselves; see `TrainedModel`."""

    train: Callable[..., Trained]
    """Trains a model, given a `TrainingRun` and then the kind's options."""
    retrain: Callable[[Any, Treebanks, int], Model]
    """Trains a model with the settings of a given one, on other treebanks and with a number of jobs."""
    from_fields: Callable[[dict[str, Any], str], Model] | None = None
    """Makes a model from a file's fields and name. By default, the `from_fields` of the folder's `model.py`."""

    @property
    def options(self) -> Mapping[str, inspect.Parameter]:
        parameters = inspect.signature(self.train).parameters
        return {name: own for name, own in parameters.items() if own.kind == own.KEYWORD_ONLY}


def kind_names() -> list[str]:
    """The names of all kinds, with the default one first."""
    names = {path.parent.name for folder in models.__path__ for path in Path(folder).glob("*/kind.py")}
    return sorted(names, key=lambda name: (name != model_file.DEFAULT_KIND, name))


def kind_named(name: str) -> Kind:
    if name not in kind_names():
        raise DeduceError(f"--model must be one of {', '.join(kind_names())}, not {name!r}")
    kind: Kind = _module(name, "kind").KIND
    return kind


def from_fields(fields: dict[str, Any], source: str) -> Model:
    """The model that the fields of a file describe."""
    if (name := model_file.kind_of(fields)) not in kind_names():
        raise model_file.OtherKind(f"this deduce does not know models of the kind {name!r}; upgrade deduce")
    read = kind_named(name).from_fields or _module(name, "model").from_fields
    return read(fields, source)


def _module(kind: str, name: str) -> ModuleType:
    return importlib.import_module(f"{models.__name__}.{kind}.{name}")


def retrain(model: Model, treebanks: Treebanks, jobs: int = 1) -> Model:
    """Train a model like this one on other trees."""
    wrapped = wrap(model)
    assert isinstance(wrapped, TrainedModel)
    return kind_named(wrapped.kind).retrain(model, treebanks, jobs)


def train_like(
    original: Model, trainer: Callable[..., Model], *trees: Iterable[Tree], **options: object
) -> Model:
    """Call a trainer with the `english` and `splice` of the original, whose training gave the warnings already."""
    settings = wrap(original).settings
    with warnings.catch_warnings(action="ignore", category=DeduceWarning):
        return trainer(*trees, english=settings["english"], splice=settings.get("splice", ()), **options)
