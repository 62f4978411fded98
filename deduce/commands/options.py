"""The options that the parsing commands share, in groups."""

import functools
import inspect
import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from deduce import plugins
from deduce.commands.wiring import Reads, files_read, option, own, writes
from deduce.engine.agendas import AGENDAS
from deduce.errors import DeduceError
from deduce.files import bundled
from deduce.files.output import Output
from deduce.files.reading import PathLike
from deduce.forest.forest import check_min_share
from deduce.forest.shapes import check_distinct
from deduce.grammar.grammar import Grammar
from deduce.models.loading import load
from deduce.models.model import Model, plain_rules
from deduce.parser import RULE_SETS, Parser
from deduce.pruning.beam import Beam
from deduce.pruning.coarse_to_fine import DEFAULT_LEVELS, CoarseToFine, Level
from deduce.pruning.projection import read_symbol_map
from deduce.rules.constraints import Span
from deduce.semirings import BOOLEAN, COUNTING, ENTROPY, INSIDE, VITERBI, KBest
from deduce.trees.treebank import treebank_files

FILE, CODE = Reads(), Reads(plugins.source_files)
MODEL = Reads(lambda name: [*bundled.files_of(name), *plugins.source_files(name)])
TREEBANK = Reads(lambda name: treebank_files([name]))
_input, _readings, _search, _pruning, _constraints, _running = (
    functools.partial(option, panel)
    for panel in ("Input", "Readings", "Search", "Pruning", "Constraints", "Limits and corpus runs")
)
GrammarName = Annotated[
    str, typer.Argument(metavar="GRAMMAR", help="A file, or a name that `deduce grammars` lists."), MODEL
]
Encoding = Annotated[
    str | None, _input("The encoding of the input files, if it is not to be detected.", metavar="NAME")
]
HeadTable = Annotated[
    str | None, own("Head rules in place of Collins's.", "--head-rules", metavar="FILE"), FILE
]
Treebanks = Annotated[
    list[str] | None,
    typer.Argument(metavar="TREEBANK...", help="Files, folders or .gz; without any, standard input."),
    TREEBANK,
]
Splice = Annotated[
    list[str] | None, own("Replace the phrases with these labels by their children.", metavar="LABEL,...")
]
Json = Annotated[bool, own("Write JSON, one object a line.", "--json")]


def listed(values: list[str] | None) -> list[str]:
    """The names in an option that may be repeated, and may hold several."""
    return [name for value in values or () for name in value.replace(",", " ").split()]


def semiring_named(name: str, k: int) -> Any:
    built_in = {
        "boolean": BOOLEAN,
        "viterbi": VITERBI,
        "inside": INSIDE,
        "counting": COUNTING,
        "entropy": ENTROPY,
        "k-best": KBest(k),
    }
    return plugins.instance(
        "k-best" if name == "kbest" else name, built_in, "semiring", ("zero", "one", "plus", "times", "lift")
    )


@dataclass(frozen=True)
class GrammarOptions:
    grammar: GrammarName
    start: Annotated[str | None, _input("Use this start symbol.", metavar="SYMBOL")] = None
    encoding: Encoding = None

    def model(self) -> Model:
        model = load(self.grammar, self.encoding)
        return plain_rules(model, "--start").with_start(self.start) if self.start else model

    def load(self) -> Grammar:
        return plain_rules(self.model(), "this command")


@dataclass(frozen=True)
class InputOptions(GrammarOptions):
    sentence: Annotated[
        str | None,
        typer.Argument(help="Without it, sentences come one a line from --input or standard input."),
    ] = None
    input: Annotated[
        str | None, _input("A file of sentences, or a treebank.", "--input", "-i", metavar="FILE"), TREEBANK
    ] = None
    input_format: Annotated[str, _input("auto, text or trees.", metavar="KIND")] = "auto"
    tokenize: Annotated[
        bool | None,
        _input(
            "Split punctuation and clitics off words. On for a grammar trained on English.",
            show_default=False,
        ),
    ] = None
    lowercase: Annotated[bool, _input("Put sentences in lower case.", "--lowercase")] = False
    strip_punctuation: Annotated[
        bool, _input("Drop the punctuation around words.", "--strip-punctuation")
    ] = False
    max_length: Annotated[int | None, _running("Refuse longer sentences.", metavar="N", min=0)] = None
    max_memory: Annotated[int | None, _running("Refuse a larger chart.", metavar="MB", min=1)] = None
    timeout: Annotated[
        float | None, _running("Give up on a sentence after this long.", metavar="SECONDS")
    ] = None
    jobs: Annotated[int, _running("Parse in this many processes.", "--jobs", "-j", metavar="N", min=1)] = 1
    scheduler: Annotated[
        str | None, _running("Parse on the Dask cluster at this address.", metavar="ADDRESS")
    ] = None

    def __post_init__(self) -> None:
        if self.sentence is not None and self.input:
            raise DeduceError("give a sentence or --input, not both")
        if self.timeout is not None and not self.timeout > 0:
            raise DeduceError(f"--timeout must be above 0, not {self.timeout:g}")
        if self.input_format not in ("auto", "text", "trees"):
            raise DeduceError(f"--input-format must be auto, text or trees, not {self.input_format!r}")

    def parser(self, **search: Any) -> Parser:
        shared = ("tokenize", "lowercase", "strip_punctuation", "max_length", "max_memory")
        return Parser(self.model(), **{name: getattr(self, name) for name in shared}, **search)


@dataclass(frozen=True)
class RunOptions(InputOptions):
    as_json: Json = False
    output: Annotated[
        Output | None,
        writes("Write the results to this file.", "--output", "-o", panel="Limits and corpus runs"),
    ] = None
    resume: Annotated[bool, _running("Go on where an interrupted run left --output.", "--resume")] = False


@dataclass(frozen=True)
class StrategyOptions:
    rules: Annotated[str, _search("cky, earley, left-corner or module:name.", metavar="NAME"), CODE] = "cky"
    agenda: Annotated[str, _search("exhaustive, best-first or astar.", metavar="NAME"), CODE] = "exhaustive"
    engine: Annotated[str, _search("auto, agenda or compiled.", metavar="NAME")] = "auto"
    merit: Annotated[str, _pruning("What beams rank items by: context, prior or inside.", metavar="NAME")] = (
        "context"
    )
    coarse_score: Annotated[
        str, _pruning("What coarse-to-fine tests: posterior or max-marginal.", metavar="NAME")
    ] = "posterior"
    coarse_levels: Annotated[
        int, _pruning("2 adds a level that keeps parents and marks.", metavar="N", min=1, max=2)
    ] = 1
    coarse_map: Annotated[
        list[str] | None,
        _pruning("Lines of FINE COARSE. Repeat for more levels, coarsest first.", metavar="FILE"),
        FILE,
    ] = None
    coarse_grammar: Annotated[
        list[str] | None,
        _pruning("A coarse grammar, in place of a projection. Repeat as for maps.", metavar="GRAMMAR"),
        MODEL,
    ] = None
    pruner: Annotated[
        list[str] | None, _pruning("A pruner of your own. May be repeated.", metavar="MODULE:NAME"), CODE
    ] = None
    retry: Annotated[
        bool | None,
        _pruning(
            "When pruning loses every parse, try again with wider settings. On for a latent model.",
            show_default=False,
        ),
    ] = None

    def settings(self) -> dict[str, Any]:
        rules = plugins.find(self.rules, RULE_SETS, "rule set")
        if not hasattr(rules, "inferences") and not inspect.isfunction(rules):
            raise DeduceError(f"{self.rules} is not a rule set: it has no method inferences")
        agenda = plugins.instance(self.agenda, AGENDAS, "agenda", ("queue", "exhaustive"))
        retrying = {"retry": bool(self.retry), "give_up": self.retry is False}
        return {"rules": rules, "agenda": agenda, "engine": self.engine, **retrying}

    def levels(self) -> list[Level]:
        maps = [Level(read_symbol_map(path)) for path in self.coarse_map or ()]
        grammars = [Grammar.load(name) for name in self.coarse_grammar or ()]
        if maps and grammars and len(maps) != len(grammars):
            raise DeduceError("give one --coarse-map for each --coarse-grammar, or none")
        given = [
            Level(level.symbols, grammar)
            for level, grammar in zip(maps or [Level()] * len(grammars), grammars)
        ]
        return given or maps or list(DEFAULT_LEVELS[: self.coarse_levels])

    def files(self) -> list[PathLike]:
        """The maps and grammars that it reads. Code is left out, since a run may be resumed once it is mended."""
        parameters = inspect.signature(type(self)).parameters.values()
        return list(files_read([p for p in parameters if CODE not in p.annotation.__metadata__], vars(self)))

    def own_pruners(self) -> list[Any]:
        return [plugins.instance(name, {}, "pruner", ("keep",)) for name in self.pruner or ()]


@dataclass(frozen=True)
class SearchOptions(StrategyOptions):
    beam: Annotated[int | None, _pruning("Keep the N best items of each span.", metavar="N")] = None
    threshold: Annotated[
        float | None, _pruning("Keep the items within a factor T of their span's best.", metavar="T")
    ] = None
    coarse_to_fine: Annotated[
        float | None,
        _pruning("Keep the items that a coarser grammar scores above T. 0 cuts nothing.", metavar="T"),
    ] = None
    require: Annotated[
        list[str] | None,
        _constraints("A span that parses must have: 2-5, or NP:2-5, counted from 0.", metavar="SPAN"),
    ] = None
    forbid: Annotated[list[str] | None, _constraints("A span that parses must not have.", metavar="SPAN")] = (
        None
    )
    tags: Annotated[
        str | None, _constraints('A tag for each word, with _ for any: "N _ V".', "--tags", metavar="TAGS")
    ] = None
    tagged: Annotated[
        bool, _constraints("Take tags from the input: word/TAG, or a treebank's own.", "--tagged")
    ] = False
    stats: Annotated[bool, _search("Report items pushed and popped, hyperedges and time.", "--stats")] = False

    def settings(self) -> dict[str, Any]:
        pruning: list[Any] = []
        if self.coarse_to_fine is not None:
            pruning.append(CoarseToFine(self.coarse_to_fine, self.levels(), self.coarse_score))
        elif self.coarse_map or self.coarse_grammar:
            raise DeduceError("a coarse map or grammar needs a threshold: add --coarse-to-fine T")
        beam = Beam(self.beam, self.threshold, self.merit)
        return {
            **super().settings(),
            "pruning": pruning + [beam] * bool(beam.size or beam.threshold) + self.own_pruners(),
        }

    def constraints(self) -> dict[str, Any]:
        tags = [None if tag == "_" else tag for tag in (self.tags or "").split()]
        return {
            "require": [*map(_span, self.require or ())],
            "forbid": [*map(_span, self.forbid or ())],
            "tags": tags,
        }


@dataclass(frozen=True)
class ReadingOptions:
    distinct: Annotated[
        str,
        _readings(
            "What makes a reading differ: trees, phrases (not tags) or brackets (not labels).", metavar="KIND"
        ),
    ] = "trees"
    min_share: Annotated[
        float | None, _readings("Only the readings with at least this probability, as in 0.01.", metavar="P")
    ] = None

    def __post_init__(self) -> None:
        check_distinct(self.distinct)
        if self.min_share is not None:
            check_min_share(self.min_share)

    def completeness(self, complete: bool) -> dict[str, bool]:
        """For JSON, where there is a question of it."""
        return {} if complete and self.min_share is None else {"complete": complete}


def _span(text: str) -> Span:
    match = re.fullmatch(r"(?:(.+):)?(\d{1,9})-(\d{1,9})", text.strip())
    if not match:
        raise DeduceError(
            f"cannot read the span {text!r}; write START-END or LABEL:START-END, as in NP:0-2 for the first two words"
        )
    return Span(int(match.group(2)), int(match.group(3)), match.group(1))
