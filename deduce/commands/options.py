"""The options that the parsing commands share, in groups."""

import inspect
import re
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from attrs import fields_dict

from deduce import plugins
from deduce.commands.signatures import Option, Reads, check_choice, files_read, unused
from deduce.errors import DeduceError
from deduce.experiments.inputs import KINDS, Input, InputFormat, kind_of
from deduce.experiments.setting import Setting
from deduce.files import bundled
from deduce.files.output import Output
from deduce.files.reading import STANDARD_INPUT, PathLike
from deduce.forest.forest import check_min_share
from deduce.forest.shapes import check_distinct
from deduce.grammar.grammar import Grammar
from deduce.model import Model, wrap
from deduce.models.loading import load
from deduce.parser import Parser
from deduce.rules.constraints import Span
from deduce.semirings import BOOLEAN, COUNTING, ENTROPY, INSIDE, VITERBI, KBest, Semiring
from deduce.trees.treebank import HowToRead, treebank_files

FILE, CODE = Reads(), Reads(plugins.source_files)
MODEL = Reads(lambda name: [*bundled.files_of(name), *plugins.source_files(name)])
FOLDER = Reads(lambda name: [name, *Path(name).glob("*")])
TREEBANK = Reads(lambda name: treebank_files([name]))
_input = partial(Option, panel="Input")
_readings = partial(Option, panel="Readings")
_search = partial(Option, panel="Search")
_pruning = partial(Option, panel="Pruning")
_constraints = partial(Option, panel="Constraints")
_running = partial(Option, panel="Limits and corpus runs")
_parts = partial(Option, panel="Parts of a model")
GrammarName = Annotated[
    str, typer.Argument(metavar="GRAMMAR", help="A file, or a name that `deduce grammars` lists."), MODEL
]
Encoding = Annotated[
    str | None, _input("The encoding of the input files, if it is not to be detected.", "NAME")
]
HeadTable = Annotated[str | None, Option("Head rules in place of Collins's.", "FILE"), FILE]
Treebanks = Annotated[
    list[str] | None,
    typer.Argument(metavar="TREEBANK...", help="Files, folders or .gz; without any, standard input."),
    TREEBANK,
]
SkipBad = Annotated[bool, _input("Pass over a treebank's broken trees, and name their lines.")]
AsWritten = Annotated[bool, _input("Keep a treebank's lemmas, ID nodes and bare traces as words.")]
Seed = Annotated[int | None, Option("Make the draws repeatable.", "S")]
AsJson = Annotated[bool, Option("Write JSON, one object a line.", flag="--json")]


def listed(values: list[str] | None) -> list[str]:
    """The names in an option that may be repeated, and may hold several."""
    return [name for value in values or () for name in value.replace(",", " ").split()]


def k_for(semiring: str, k: int | None, default: int) -> int:
    """The value of -k, which only the k-best semiring uses."""
    unused("without --semiring k-best", k=k and semiring not in ("k-best", "kbest"))
    return k or default


def semiring_named(name: str, k: int) -> Semiring[Any]:
    built_in = {
        "boolean": BOOLEAN,
        "viterbi": VITERBI,
        "inside": INSIDE,
        "counting": COUNTING,
        "entropy": ENTROPY,
        "k-best": KBest(k),
    }
    needs = "zero", "one", "plus", "times", "lift"
    found: Semiring[Any] = plugins.instance(
        "k-best" if name == "kbest" else name, built_in, "semiring", needs
    )
    return found


@dataclass(frozen=True, eq=False)
class TreebankOptions:
    encoding: Encoding = None
    skip_bad: SkipBad = False
    as_written: AsWritten = False

    def how(self) -> HowToRead:
        return HowToRead(**vars(self))


@dataclass(frozen=True, eq=False)
class GrammarOptions:
    grammar: GrammarName
    start: Annotated[str | None, _input("Use this start symbol.", "SYMBOL")] = None
    encoding: Encoding = None
    notation: Annotated[
        str | None,
        _input(
            "How the grammar is written, if that is not to be detected: deduce, textbook, literal, letters, columns,"
            " bnf, ebnf, iso, w3c, abnf, jsgf, lark or features.",
            "NAME",
        ),
    ] = None

    def _open(self) -> Model:
        return load(self.grammar, self.encoding, self.notation)

    def model(self) -> Model:
        if self.start:
            warnings.filterwarnings("ignore", ".* is the likely start symbol")
        model = self._open()
        return wrap(model).as_grammar("--start").with_start(self.start) if self.start else model

    def load(self) -> Grammar:
        return wrap(self.model()).as_grammar("this command")


@dataclass(frozen=True, eq=False)
class TextOptions(GrammarOptions):
    input_format: Annotated[str, _input("auto, text, trees, fasta or lattice.", "KIND")] = "auto"
    characters: Annotated[
        bool | None, _input("Parse letter by letter; a word of the grammar may span several. On for ABNF.")
    ] = None
    split_sentences: Annotated[bool, _input("Split running text into sentences.")] = False
    skip_bad: SkipBad = False
    as_written: AsWritten = False
    tokenize: Annotated[
        bool | None, _input("Split punctuation and clitics off words. On for a grammar trained on English.")
    ] = None
    lowercase: Annotated[bool, _input("Put sentences in lower case.")] = False
    strip_punctuation: Annotated[bool, _input("Drop the punctuation around words.")] = False
    max_length: Annotated[int | None, _running("Refuse longer sentences.", "N", min=0)] = None
    max_memory: Annotated[int | None, _running("Refuse a larger chart.", "MB", min=1)] = None
    jobs: Annotated[int, _running("Parse in this many processes.", "N", min=1, alias="-j")] = 1
    scheduler: Annotated[str | None, _running("Parse on the Dask cluster at this address.", "ADDRESS")] = None

    def __post_init__(self) -> None:
        check_choice("--input-format", self.input_format, KINDS)
        if self.scheduler:
            unused("with --scheduler, since the cluster has its own workers", jobs=self.jobs > 1)

    def warn_of_text_options(self, reason: str) -> None:
        """Warn of the options that prepare text, for input that comes as words."""
        unused(
            reason,
            characters=self.characters,
            tokenize=self.tokenize,
            lowercase=self.lowercase,
            strip_punctuation=self.strip_punctuation,
        )

    def format_for(self, parser: Parser) -> InputFormat:
        treebank = HowToRead(self.encoding, self.skip_bad, self.as_written)
        return InputFormat(
            self.input_format, treebank, parser.by_letters, self.split_sentences, by_tokens=parser.by_tokens
        )

    def warn_of_unused(self, parser: Parser, first: Input) -> None:
        """Warn of the options that do not go with the kind of input that has come."""
        if not isinstance(first.text, str):
            reason = f"on a {'treebank' if first.gold else 'lattice'}, whose words are taken as they are"
            self.warn_of_text_options(reason)
            unused(reason, split_sentences=self.split_sentences)
        elif parser.by_letters or parser.by_tokens:
            reason = "with the grammar's own tokens" if parser.by_tokens else "letter by letter"
            unused(reason, tokenize=self.tokenize, strip_punctuation=self.strip_punctuation)
        if not first.gold:
            unused("on anything but a treebank", skip_bad=self.skip_bad, as_written=self.as_written)

    def parser_for(self, source: str | None, **search: Any) -> Parser:
        shared = ("tokenize", "lowercase", "strip_punctuation", "max_length", "max_memory")
        is_fasta = kind_of(source or "-", self.input_format) == "fasta" and self.characters is None
        search["characters"] = is_fasta or self.characters
        return Parser(self.model(), **{name: getattr(self, name) for name in shared}, **search)


@dataclass(frozen=True, eq=False)
class InputOptions(TextOptions):
    sentence: Annotated[
        str | None,
        typer.Argument(help="Without it, sentences come one a line from --input or standard input."),
    ] = None
    input: Annotated[
        str | None,
        _input("A file of sentences, sequences or lattices, or a treebank.", "FILE", alias="-i"),
        TREEBANK,
    ] = None
    document: Annotated[
        list[str] | None,
        _input("A file to parse as one input, exactly as it is. May be repeated.", "FILE"),
        FILE,
    ] = None
    timeout: Annotated[float | None, _running("Give up on a sentence after this long.", "SECONDS")] = None
    feature: Annotated[
        list[str] | None, _parts("A reranker's feature of your own. May be repeated.", "MODULE:NAME"), CODE
    ] = None
    encoder: Annotated[
        str | None,
        _parts("Where a neural model's encoder is: a name on the hub, or a folder.", "NAME"),
        FOLDER,
    ] = None
    no_features: Annotated[bool, _input("Show a feature grammar's categories by their names alone.")] = False

    temperature: Annotated[
        float | None,
        _readings("Divide the log weights by T. Above 1, unlikely readings get larger shares.", "T"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sentence is not None and self.input:
            raise DeduceError("give a sentence or --input, not both")
        if self.document and (self.sentence is not None or self.input):
            raise DeduceError("give --document, or a sentence, or --input; repeat --document for each file")
        if (self.document or []).count(STANDARD_INPUT) > 1:
            raise DeduceError("standard input can be only one of the documents")
        if self.document:
            unused(
                "with --document",
                input_format=self.input_format != "auto",
                split_sentences=self.split_sentences,
            )
        if self.timeout is not None and not self.timeout > 0:
            raise DeduceError(f"--timeout must be above 0, not {self.timeout:g}")

    def _open(self) -> Model:
        features = plugins.features_named(self.feature)
        model = load(self.grammar, self.encoding, self.notation, features, self.encoder)
        if self.no_features and wrap(model).has_features:
            return wrap(model).as_grammar("--no-features").without_features()
        unused("on anything but a feature grammar", no_features=self.no_features)
        return model

    def parser(self, **search: Any) -> Parser:
        return self.parser_for(
            self.input, temperature=1.0 if self.temperature is None else self.temperature, **search
        )


@dataclass(frozen=True, eq=False)
class RunOptions(InputOptions):
    as_json: AsJson = False
    output: Annotated[Output | None, _running("Write the results to this file.", alias="-o")] = None
    resume: Annotated[bool, _running("Go on where an interrupted run left --output.")] = False
    keep_blank: Annotated[bool, _input("Answer a blank line with a blank line.")] = False

    def format_for(self, parser: Parser) -> InputFormat:
        return super().format_for(parser)._replace(keep_blank=self.keep_blank)

    def warn_of_unused(self, parser: Parser, first: Input) -> None:
        super().warn_of_unused(parser, first)
        if self.split_sentences or first.name or not isinstance(first.text, str):
            unused("unless each line is a sentence", keep_blank=self.keep_blank)


@dataclass(frozen=True, eq=False)
class StrategyOptions:
    rules: Annotated[
        str | None,
        _search("cky (the default), earley, left-corner, a program's file or module:name.", "NAME"),
        MODEL,
    ] = None
    agenda: Annotated[
        str | None, _search("exhaustive (the default), cells, best-first or astar.", "NAME"), CODE
    ] = None
    engine: Annotated[str | None, _search("auto (the default), agenda or compiled.", "NAME")] = None
    coarse_score: Annotated[
        str | None, _pruning("What coarse-to-fine tests: posterior (the default) or max-marginal.", "NAME")
    ] = None
    coarse_levels: Annotated[
        int | None, _pruning("2 adds a level that keeps parents and marks.", "N", min=1, max=2)
    ] = None
    coarse_map: Annotated[
        list[str] | None,
        _pruning("Lines of FINE COARSE. Repeat for more levels, coarsest first.", "FILE"),
        FILE,
    ] = None
    coarse_grammar: Annotated[
        list[str] | None,
        _pruning("A coarse grammar, in place of a projection. Repeat as for maps.", "GRAMMAR"),
        MODEL,
    ] = None
    pruner: Annotated[
        list[str] | None,
        _pruning("A pruner of your own, with any (arguments). May be repeated.", "MODULE:NAME"),
        CODE,
    ] = None
    retry: Annotated[
        bool | None,
        _pruning(
            "When pruning loses every parse, try again with wider settings. On for a model that prunes by default."
        ),
    ] = None

    def setting(self) -> Setting:
        return Setting(**{name: value for name, value in vars(self).items() if name in fields_dict(Setting)})

    def files(self) -> list[PathLike]:
        """The maps and grammars that are read. Code is left out, since a run may be resumed once it is mended."""
        parameters = inspect.signature(type(self)).parameters.values()
        files = files_read([p for p in parameters if CODE not in p.annotation.__metadata__], vars(self))
        return [file for file in files if not str(file).endswith(".py")]


@dataclass(frozen=True, eq=False)
class SearchOptions(StrategyOptions):
    beam: Annotated[int | None, _pruning("Keep the N best items of each span.", "N")] = None
    threshold: Annotated[
        float | None, _pruning("Keep the items within a factor T of their span's best.", "T")
    ] = None
    merit: Annotated[
        str | None, _pruning("What beams rank items by: context (the default), prior or inside.", "NAME")
    ] = None
    coarse_to_fine: Annotated[
        float | None, _pruning("Keep the items that a coarser grammar scores above T. 0 cuts nothing.", "T")
    ] = None
    require: Annotated[
        list[str] | None,
        _constraints("A span that parses must have: 2-5, or NP:2-5, counted from 0.", "SPAN"),
    ] = None
    forbid: Annotated[list[str] | None, _constraints("A span that parses must not have.", "SPAN")] = None
    tags: Annotated[
        str | None,
        _constraints('A tag for each word, with _ for any and | between several: "N _ N|V".', "TAGS"),
    ] = None
    tagged: Annotated[bool, _constraints("Take tags from the input: word/TAG, or a treebank's own.")] = False
    stats: Annotated[bool, _search("Report items pushed and popped, hyperedges and time.")] = False

    def __post_init__(self) -> None:
        if self.tagged:
            unused("with --tagged", tags=self.tags)

    def constraints(self) -> dict[str, Any]:
        tags = [None if tag == "_" else tag for tag in (self.tags or "").split()]
        return {
            "require": [*map(_span, self.require or ())],
            "forbid": [*map(_span, self.forbid or ())],
            "tags": tags,
        }


@dataclass(frozen=True, eq=False)
class ReadingOptions:
    distinct: Annotated[
        str,
        _readings(
            "What makes a reading differ: trees, phrases (not tags), brackets (not labels) or dependencies.",
            "KIND",
        ),
    ] = "trees"
    min_share: Annotated[
        float | None, _readings("Only the readings with at least this probability, as in 0.01.", "P")
    ] = None

    def __post_init__(self) -> None:
        check_distinct(self.distinct)
        if self.min_share is not None:
            check_min_share(self.min_share)

    def completeness(self, complete: bool) -> dict[str, bool]:
        """The JSON field that says whether a list is complete, where that is in question."""
        return {} if complete and self.min_share is None else {"complete": complete}


def _span(text: str) -> Span:
    match = re.fullmatch(r"(?:(.+):)?(\d{1,9})-(\d{1,9})", text.strip())
    if not match:
        raise DeduceError(
            f"cannot read the span {text!r}; write START-END or LABEL:START-END, as in NP:0-2 for the first two words"
        )
    return Span(int(match.group(2)), int(match.group(3)), match.group(1))
