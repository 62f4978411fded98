"""count, parse and score."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Any

from attrs import asdict, frozen

from deduce.commands.job import Answer, Note, Question
from deduce.commands.options import CODE, HeadTable, RunOptions, SearchOptions, semiring_named
from deduce.commands.runner import run
from deduce.commands.wiring import own
from deduce.errors import DeduceError, LimitError
from deduce.forest.parses import Parse
from deduce.grammar.analysis import local_trees
from deduce.grammar.grammar import Grammar
from deduce.parser import Parser
from deduce.render import trees, values
from deduce.semirings import BOOLEAN, COUNTING, ENTROPY, INSIDE, VITERBI
from deduce.trees.heads import HeadRules
from deduce.trees.tree import NO_PARSE, Tree

_FORMATS = ("auto", "brackets", "drawn", "indented", "latex", "svg")
_MOST_TREES_IN_A_PICTURE = 1000


@frozen
class _Value(Answer):
    key: str
    name: str
    k: int = 1

    @property
    def semiring(self) -> Any:
        return semiring_named(self.name, self.k)

    def needs_whole_chart(self) -> bool:
        return self.semiring not in (VITERBI, BOOLEAN)

    def fields(self, question: Question) -> dict[str, Any]:
        return {self.key: values.reported(question.forest.value(self.semiring), self.semiring)}

    def blank_fields(self) -> dict[str, Any]:
        return {self.key: None}

    def lines(self, question: Question) -> Iterator[str | Note]:
        semiring, forest = self.semiring, question.forest
        value = forest.value(semiring)
        text = values.plain_text(value, semiring)
        is_log = semiring in (VITERBI, INSIDE)
        if question.terminal and (is_log or semiring is COUNTING):
            text = "≥ " * (forest.pruned and text != "inf") + text
        if question.terminal and is_log and math.isfinite(value):
            text += f"  (the log of {values.probability_text(value)})"
        yield text + " bits" * (question.terminal and semiring is ENTROPY and bool(forest))
        if is_log and value == math.inf:
            yield Note("the weights diverge: some cycle adds to them without end")


def count_command(options: RunOptions, search: SearchOptions) -> None:
    """Count the parses of each sentence, exactly.

    Example: deduce count fish "fish people fish tanks"
    """
    run(_Value("count", "counting"), options, search)


def score_command(
    options: RunOptions,
    search: SearchOptions,
    semiring: Annotated[
        str, own("boolean, viterbi, inside, counting, entropy, k-best or module:name.", metavar="NAME"), CODE
    ] = "inside",
    k: Annotated[int, own("How many weights k-best keeps.", "-k", metavar="N", min=1)] = 5,
) -> None:
    """Give each sentence's value in a semiring. Weights are printed as natural logs.

    Example: deduce score fish "fish people fish tanks" --semiring inside
    """
    run(_Value("value", semiring, k), options, search)


@frozen
class _Parses(Answer):
    k: int | None
    """None for all."""
    sample: int | None
    seed: int | None
    mbr: bool
    bracket_cost: float | None
    format: str
    heads: HeadRules | None
    explain: bool
    unanswered_status = 1

    def needs_whole_chart(self) -> bool:
        return self._is_many or self.mbr

    @property
    def _is_many(self) -> bool:
        return self.k != 1 or self.sample is not None

    def _format(self, terminal: bool) -> str:
        return self.format if self.format != "auto" else "drawn" if terminal else "brackets"

    def is_block(self, terminal: bool) -> bool:
        return self._is_many or self._format(terminal) != "brackets"

    def prepare(self, parser: Parser) -> None:
        if self.heads and isinstance(parser.model, Grammar):
            list(self.heads.checking(local_trees(parser.model)))
        if self.explain and not parser.pruning:
            raise DeduceError(
                "--explain tells what pruning lost; add --beam, --threshold, --coarse-to-fine or --pruner"
            )

    def _parses(self, question: Question) -> Iterator[Parse]:
        forest = question.forest
        if self.sample is not None:
            return forest.sample(self.sample, self.seed)
        if self.k == 1:
            return filter(None, [forest.mbr(self.bracket_cost) if self.mbr else forest.best()])
        return itertools.islice(forest, self.k)

    def _tree(self, parse: Parse) -> Tree:
        return self.heads.lexicalize(parse.tree) if self.heads else parse.tree

    def _explanation(self, question: Question) -> dict[str, Any]:
        """Of the gold tree if there is one that the grammar can build, and else of the best parse."""
        obstacles: list[str] = []
        for target, name in ((question.source.gold, "gold tree"), (question.words, "best parse")):
            try:
                if target is not None:
                    loss = question.parser.explain(target, **question.constraints)
                    verdict = f"of the {name}, {loss}" if loss else f"pruning kept every item of the {name}"
                    return {
                        "message": "; ".join([*obstacles, verdict]),
                        "lost": loss and values.json_value(asdict(loss)),
                    }
            except LimitError:
                raise
            except DeduceError as error:
                obstacles.append(str(error))
        return {"message": "; ".join(obstacles), "lost": None}

    def fields(self, question: Question) -> dict[str, Any]:
        if self.k is None and question.forest.count() == math.inf:
            raise DeduceError("the parses are infinitely many, and a line of JSON must end; use -k N")
        parses = (
            {"tree": str(self._tree(p)), "logprob": values.json_value(p.logprob)}
            for p in self._parses(question)
        )
        return {"parses": parses, **({"explanation": self._explanation(question)} if self.explain else {})}

    def blank_fields(self) -> dict[str, Any]:
        return {"parses": []}

    def blank_line(self, status: str) -> str:
        return NO_PARSE

    def lines(self, question: Question) -> Iterator[str | Note]:
        style = self._format(question.terminal)
        if self.k is None and question.forest.count() == math.inf:
            yield Note("the parses are infinitely many; they come best first, until you stop them")
        captioned = (
            (
                self._tree(p),
                f"{f'{n}. ' * self._is_many}p = {values.probability_text(p.logprob)}  (log {p.logprob:.4f})",
            )
            for n, p in enumerate(self._parses(question), 1)
        )
        if not question.forest:
            yield from {"drawn": ["no parse"], "latex": ["% no parse"], "svg": []}.get(style, [NO_PARSE])
        elif style == "svg":
            from deduce.render.svg import trees_svg

            shown = list(itertools.islice(captioned, _MOST_TREES_IN_A_PICTURE + 1))
            if len(shown) > _MOST_TREES_IN_A_PICTURE:
                raise DeduceError(f"one picture holds at most {_MOST_TREES_IN_A_PICTURE:,} trees; use -k N")
            yield trees_svg(shown)
        for number, (tree, caption) in enumerate(captioned):
            if style == "brackets":
                yield str(tree)
            elif style == "drawn":
                yield "\n" * bool(number) + f"{caption}\n{trees.drawn(tree, question.columns)}"
            else:
                yield "\n" * bool(number) + (trees.latex(tree) if style == "latex" else trees.indented(tree))
        if self.explain:
            yield Note(self._explanation(question)["message"])


def parse_command(
    options: RunOptions,
    search: SearchOptions,
    k: Annotated[int | None, own("Give the N best parses.", "-k", metavar="N", min=1)] = None,
    every: Annotated[bool, own("Give every parse, best first.", "--all")] = False,
    sample: Annotated[int | None, own("Draw N parses by their weights.", metavar="N", min=1)] = None,
    seed: Annotated[int | None, own("Make the draws repeatable.", metavar="S")] = None,
    decode: Annotated[
        str, own("viterbi, or mbr for the most expected correct brackets.", metavar="NAME")
    ] = "viterbi",
    bracket_cost: Annotated[
        float | None,
        own(
            "For mbr: the posterior that a bracket must beat. 0, or 0.4 for a trained grammar.",
            metavar="C",
            min=0,
            max=1,
        ),
    ] = None,
    format: Annotated[
        str, own("brackets, drawn, indented, latex or svg. A terminal gets drawn.", metavar="NAME")
    ] = "auto",
    heads: Annotated[bool, own("Show each phrase's head word.", "--heads")] = False,
    head_rules: HeadTable = None,
    explain: Annotated[
        bool, own("Say what pruning lost of the best parse, or of a treebank's tree.", "--explain")
    ] = False,
) -> None:
    """Give the best parse of each sentence, the N best, or all.

    Example: deduce parse telescope "the man saw the woman with the telescope" --all
    """
    for name, value, allowed in (("--decode", decode, ("viterbi", "mbr")), ("--format", format, _FORMATS)):
        if value not in allowed:
            raise DeduceError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    if sum([k is not None, every, sample is not None, decode == "mbr"]) > 1:
        raise DeduceError("give only one of -k, --all, --sample and --decode mbr")
    if options.as_json and format not in ("auto", "brackets"):
        raise DeduceError("--json has its trees in brackets, so it does not go with --format")
    rules = HeadRules.load(head_rules, options.encoding) if heads or head_rules else None
    run(
        _Parses(
            None if every else k or 1, sample, seed, decode == "mbr", bracket_cost, format, rules, explain
        ),
        options,
        search,
    )
