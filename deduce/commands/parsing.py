"""The commands `count`, `parse` and `score`."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, cast

from attrs import asdict, frozen

from deduce.commands.job import Answer, Caveat, Note, Question
from deduce.commands.options import (
    CODE,
    HeadTable,
    ReadingOptions,
    RunOptions,
    SearchOptions,
    Seed,
    k_for,
    semiring_named,
)
from deduce.commands.runner import run
from deduce.commands.signatures import Option, check_choice, unused
from deduce.errors import DeduceError, LimitError, announce
from deduce.forest.parses import Parse
from deduce.grammar.analysis import local_trees
from deduce.parser import Parser
from deduce.render import trees, values
from deduce.render.readings import caption, cycle_labels, infinity_text, starred
from deduce.semirings import BOOLEAN, COUNTING, ENTROPY, INSIDE, VITERBI, Count, Semiring
from deduce.trees.heads import HeadRules
from deduce.trees.labels import RichLabel
from deduce.trees.tree import NO_PARSE, Tree

_FORMATS = ("auto", "brackets", "drawn", "indented", "latex", "svg")
_WRITERS = {"brackets": Tree.__str__, "latex": trees.latex, "indented": trees.indented}
_MOST_TREES_IN_A_PICTURE = 1000


class _OneLine(Answer):
    def is_block(self, terminal: bool) -> bool:
        return False


def _as_probability(question: Question, log: float) -> str:
    """What a terminal shows after a log."""
    return (
        f"  (the log of {values.probability_text(log)})" if question.terminal and math.isfinite(log) else ""
    )


@frozen
class _Value(_OneLine):
    name: str
    k: int = 1
    blank_fields = {"value": None}

    @property
    def semiring(self) -> Semiring[Any]:
        return semiring_named(self.name, self.k)

    def needs_whole_chart(self) -> bool:
        return self.semiring not in (VITERBI, BOOLEAN)

    def fields(self, question: Question) -> dict[str, object]:
        return {"value": values.reported(question.forest.value(self.semiring), self.semiring)}

    def lines(self, question: Question) -> Iterator[str | Note]:
        semiring, forest = self.semiring, question.forest
        value = forest.value(semiring)
        text = values.plain_text(value, semiring)
        is_log = semiring in (VITERBI, INSIDE)
        if question.terminal and (is_log or semiring is COUNTING):
            text = ("≥ " if forest.pruned and text != "inf" else "") + text
        if is_log:
            text += _as_probability(question, value)
        yield text + (" bits" if question.terminal and semiring is ENTROPY and bool(forest) else "")
        if is_log and value == math.inf:
            yield Note("the weights diverge: some cycle adds to them without end")


@frozen
class _TreeValue(_OneLine):
    blank_fields = {"value": None, "share": None}

    def needs_gold(self) -> bool:
        return True

    def _log(self, question: Question) -> float:
        return question.forest.logprob(question.parser.wrapped.normalized(question.source.gold or Tree("")))

    def fields(self, question: Question) -> dict[str, object]:
        log = self._log(question)
        share = min(math.exp(log - question.forest.value(INSIDE)), 1.0) if log > -math.inf else 0.0
        return values.json_object({"value": log, "share": share})

    def lines(self, question: Question) -> Iterator[str | Note]:
        log = self._log(question)
        yield values.plain_text(log, INSIDE) + _as_probability(question, log)
        if log == -math.inf and question.forest:
            parses = "those that pruning left" if question.forest.pruned else "them"
            yield Note(f"the sentence has parses, but this tree is not among {parses}")


@frozen
class _Count(_OneLine):
    readings: ReadingOptions
    blank_fields = {"count": None}

    @property
    def may_widen(self) -> bool:
        return self.readings.distinct == "dependencies"

    def _counted(self, question: Question) -> tuple[Count, bool]:
        forest, distinct, min_share = question.forest, self.readings.distinct, self.readings.min_share
        if min_share is not None:
            parses, complete = forest.likely(min_share, distinct)
            return len(parses), complete
        count, complete = forest.count_readings(distinct)
        if distinct == "trees" and forest.counts_derivations and 1 < count < math.inf:
            announce("this counts derivations, of which several can be one tree; --min-share counts readings")
        return count, complete

    def fields(self, question: Question) -> dict[str, object]:
        count, complete = self._counted(question)
        cycle = {"cycle": cycle_labels(question.forest)} if count == math.inf else {}
        return {"count": values.count_text(count), **cycle, **self.readings.completeness(complete)}

    def lines(self, question: Question) -> Iterator[str | Note]:
        count, complete = self._counted(question)
        is_bound = not complete or (question.forest.pruned and self.readings.min_share is None)
        yield ("≥ " if question.terminal and is_bound and count < math.inf else "") + values.count_text(count)
        if count == math.inf:
            yield Caveat(infinity_text(question.forest))


def count_command(options: RunOptions, search: SearchOptions, readings: ReadingOptions) -> None:
    """Count the parses of each sentence, exactly, or only its likely readings.

    Example: deduce count fish "fish people fish tanks"
    """
    run(_Count(readings), options, search)


def score_command(
    options: RunOptions,
    search: SearchOptions,
    semiring: Annotated[
        str, Option("boolean, viterbi, inside, counting, entropy, k-best or module:name.", "NAME"), CODE
    ] = "inside",
    k: Annotated[int | None, Option("How many weights k-best keeps; 5 by default.", "N", min=1)] = None,
    tree: Annotated[bool, Option("The input is trees: give the weight of each.")] = False,
) -> None:
    """Give each sentence's value in a semiring. Weights are printed as natural logs.

    Example: deduce score fish "fish people fish tanks" --semiring inside
    """
    answer = _Value(semiring, k_for(semiring, k, 5))
    if tree:
        is_other_format = options.input_format not in ("auto", "trees")
        unused("with --tree", semiring=semiring != "inside", input_format=is_other_format)
        run(_TreeValue(), dataclasses.replace(options, input_format="trees"), search)
    else:
        run(answer, options, search)


@frozen
class _Parses(Answer):
    k: int | None
    """How many parses to give, or None for all."""
    sample: int | None
    seed: int | None
    mbr: bool
    bracket_cost: float | None
    format: str
    heads: HeadRules | bool
    """The rules by which to show heads, or True for the model's own."""
    explain: bool
    readings: ReadingOptions
    unanswered_status = 1
    blank_fields = {"parses": ()}
    shares = True

    def needs_whole_chart(self) -> bool:
        return self._is_many or self.mbr

    @property
    def may_widen(self) -> bool:
        return self.readings.distinct == "dependencies"

    @property
    def _is_many(self) -> bool:
        return self.k != 1 or self.sample is not None or self.readings.min_share is not None

    def _format(self, terminal: bool) -> str:
        return self.format if self.format != "auto" else "drawn" if terminal else "brackets"

    def is_block(self, terminal: bool) -> bool:
        return self._is_many or self._format(terminal) != "brackets"

    def needs_gold(self) -> bool:
        return self.explain

    def prepare(self, parser: Parser) -> None:
        if self.heads and (grammar := parser.wrapped.grammar_of_words):
            list(self._head_rules(parser).checking(local_trees(grammar.backbone)))
        if self.explain and not parser.effective_pruning:
            raise DeduceError(
                "--explain tells what pruning lost; add --beam, --threshold, --coarse-to-fine or --pruner"
            )

    def _parses(self, question: Question, shares: bool) -> tuple[Iterator[Parse], bool]:
        """The parses, and whether a list by --min-share is known to be complete."""
        forest, distinct = question.forest, self.readings.distinct
        if isinstance(self.heads, HeadRules):
            forest = forest.with_head_rules(self.heads)
        if self.readings.min_share is not None:
            likely, complete = forest.likely(self.readings.min_share, distinct)
            return iter(likely[: self.k]), complete
        if shares and not forest._prepare_shares(distinct):
            return iter(()), True
        if self.sample is not None:
            parses = forest.sample(self.sample, self.seed)
        elif self.k == 1:
            parses = filter(None, [forest.mbr(self.bracket_cost) if self.mbr else forest.best()])
        else:
            parses = itertools.islice(forest.readings(distinct, shares=False), self.k)
        return (forest.with_share(parse, distinct) if shares else parse for parse in parses), True

    def _is_infinite(self, question: Question) -> bool:
        are_finite = self.readings.distinct in ("brackets", "dependencies")
        if self.k is not None or self.readings.min_share is not None or are_finite:
            return False
        return question.forest.count() == math.inf

    def _head_rules(self, parser: Parser) -> HeadRules:
        return self.heads if isinstance(self.heads, HeadRules) else parser.wrapped.head_rules

    def _tree(self, question: Question, parse: Parse) -> Tree:
        return self._head_rules(question.parser).lexicalize(parse.tree) if self.heads else parse.tree

    def _explanation(self, question: Question) -> dict[str, object]:
        """What pruning lost of the gold tree, if there is one that the grammar can build, or of the best parse."""
        obstacles: list[str] = []
        for target, name in ((question.source.gold, "gold tree"), (question.words, "best parse")):
            try:
                if target is not None:
                    loss = question.parser.explain(target, **question.constraints)
                    text = f"of the {name}, {loss}" if loss else f"pruning kept every item of the {name}"
                    if not loss and target is not question.words:
                        other = question.parser.explain(question.words, **question.constraints)
                        text += f"; of the best parse, {other}" if other else ""
                    lost = loss and values.json_value(asdict(loss))
                    return {"message": "; ".join([*obstacles, text]), "lost": lost}
            except LimitError:
                raise
            except DeduceError as error:
                obstacles.append(str(error))
        return {"message": "; ".join(obstacles), "lost": None}

    def fields(self, question: Question) -> dict[str, object]:
        if self._is_infinite(question):
            raise DeduceError("the parses are infinitely many, and a line of JSON must end; use -k N")
        parses, complete = self._parses(question, self.shares)
        return {
            "parses": (values.json_object(self._record(question, parse)) for parse in parses),
            **self.readings.completeness(complete),
            **({"explanation": self._explanation(question)} if self.explain else {}),
        }

    def _record(self, question: Question, parse: Parse) -> dict[str, object]:
        record = {"tree": str(self._tree(question, parse)), "logprob": parse.logprob, "share": parse.share}
        if self.readings.distinct == "dependencies":
            record |= {"share_complete": parse.share_complete, "difference": parse.difference}
        return record | trees.feature_fields(parse.tree)

    def blank_line(self, status: str) -> str:
        return NO_PARSE

    def lines(self, question: Question) -> Iterator[str | Note]:
        style = self._format(question.terminal)
        if self._is_infinite(question):
            yield Note(f"{infinity_text(question.forest)}; they come best first, until you stop them")
        captioned = style in ("drawn", "svg") or (question.terminal and style != "latex" and self._is_many)
        parses, _ = self._parses(
            question, shares=self.shares and captioned and (question.terminal or self._is_many)
        )
        if not question.forest:
            yield from {"drawn": ["no parse"], "latex": ["% no parse"], "svg": []}.get(style, [NO_PARSE])
        elif style == "svg":
            yield self._picture(question, parses)
        first, number = None, 0
        for number, parse in enumerate(parses, 1):
            tree, first = self._tree(question, parse), first or parse
            if style == "drawn":
                text = trees.drawn(starred(tree, self._tree(question, first)), question.columns)
            else:
                text = _WRITERS[style](tree)
            if captioned:
                compared = first if number > 1 else None
                text = f"{caption(parse, number if self._is_many else 0, compared, question.columns)}\n{text}"
            yield f"\n{text}" if number > 1 and (captioned or style != "brackets") else text
        if question.forest and not number and style != "svg":
            if style == "brackets" and not question.terminal:
                yield NO_PARSE
            yield Note("the sentence has parses, but no reading has that share")
        if self.explain:
            yield Note(str(self._explanation(question)["message"]))

    def _picture(self, question: Question, parses: Iterator[Parse]) -> str:
        from deduce.render.svg import trees_svg

        shown = list(itertools.islice(parses, _MOST_TREES_IN_A_PICTURE + 1))
        if len(shown) > _MOST_TREES_IN_A_PICTURE:
            raise DeduceError(f"one picture holds at most {_MOST_TREES_IN_A_PICTURE:,} trees; use -k N")
        captions = (
            "  ".join(filter(None, [caption(parse, number if self._is_many else 0), parse.difference]))
            for number, parse in enumerate(shown, 1)
        )
        return trees_svg([(self._tree(question, parse), text) for parse, text in zip(shown, captions)])


@frozen
class _ParsesWithoutShares(_Parses):
    """A class and not a field, since a run resumes only if its answer's `repr` is what the journal was made with."""

    shares = False


@frozen
class _FeatureValues(_Parses):
    """One feature of each parse's root, in place of its tree."""

    feature: str
    shares: bool

    def is_block(self, terminal: bool) -> bool:
        return self._is_many

    def prepare(self, parser: Parser) -> None:
        if not (grammar := parser.wrapped.written_grammar):
            raise DeduceError("--show-feature needs a feature grammar")
        grammar.check_feature(self.feature)
        super().prepare(parser)

    def _value(self, parse: Parse) -> str | None:
        return cast(RichLabel, parse.tree.label).feature_text(self.feature)

    def _record(self, question: Question, parse: Parse) -> dict[str, object]:
        return {**super()._record(question, parse), "value": self._value(parse)}

    def lines(self, question: Question) -> Iterator[str | Note]:
        if self._is_infinite(question):
            yield Note(f"{infinity_text(question.forest)}; they come best first, until you stop them")
        parse = None
        for parse in self._parses(question, shares=False)[0]:
            yield values.printable((value := self._value(parse)) or "")
            if value is None:
                yield Note(f"the root {parse.tree.label} has no feature {self.feature}")
        if not parse:
            yield "no parse" if question.terminal else NO_PARSE


def parse_command(
    options: RunOptions,
    search: SearchOptions,
    readings: ReadingOptions,
    k: Annotated[int | None, Option("Give the N best parses.", "N", min=1)] = None,
    every: Annotated[bool, Option("Give every parse, best first.", flag="--all")] = False,
    sample: Annotated[int | None, Option("Draw N parses by their weights.", "N", min=1)] = None,
    seed: Seed = None,
    decode: Annotated[
        str, Option("viterbi, or mbr for the most expected correct brackets.", "NAME")
    ] = "viterbi",
    bracket_cost: Annotated[
        float | None,
        Option(
            "For mbr: the posterior that a bracket must beat. 0, or 0.4 for a trained grammar.",
            "C",
            min=0,
            max=1,
        ),
    ] = None,
    format: Annotated[
        str, Option("brackets, drawn, indented, latex or svg. A terminal gets drawn.", "NAME")
    ] = "auto",
    heads: Annotated[bool, Option("Show each phrase's head word.")] = False,
    head_rules: HeadTable = None,
    explain: Annotated[
        bool, Option("Say what pruning lost of the best parse, or of a treebank's tree.")
    ] = False,
    no_shares: Annotated[
        bool, Option("Leave out each parse's share, which takes longer than the parse.")
    ] = False,
    show_feature: Annotated[
        str | None, Option("Give only this feature of each parse's root, as SEM or SEM.CORE.", "NAME")
    ] = None,
) -> None:
    """Give the best parse of each sentence, the N best, or all.

    Example: deduce parse telescope "the man saw the woman with the telescope" --all
    """
    check_choice("--decode", decode, ("viterbi", "mbr"))
    check_choice("--format", format, _FORMATS)
    if sum([k is not None, every, sample is not None, decode == "mbr"]) > 1:
        raise DeduceError("give only one of -k, --all, --sample and --decode mbr")
    if readings.min_share is not None and (sample is not None or decode == "mbr"):
        raise DeduceError("--min-share goes with neither --sample nor --decode mbr")
    if options.as_json and format not in ("auto", "brackets"):
        raise DeduceError("--json has its trees in brackets, so it does not go with --format")
    unused("with --min-share", no_shares=no_shares and readings.min_share is not None)
    unused("without --sample", seed=seed is not None and sample is None)
    unused("without --decode mbr", bracket_cost=bracket_cost is not None and decode != "mbr")
    kind: Callable[..., _Parses] = _ParsesWithoutShares if no_shares else _Parses
    if show_feature is not None:
        if options.no_features:
            raise DeduceError("give --show-feature or --no-features, not both")
        unused("with --show-feature", format=format != "auto", heads=heads and not options.as_json)
        kind = partial(_FeatureValues, feature=show_feature, shares=not no_shares)
    answer = kind(
        k=k or (None if every or readings.min_share else 1),
        sample=sample,
        seed=seed,
        mbr=decode == "mbr",
        bracket_cost=bracket_cost,
        format=format,
        heads=HeadRules.load(head_rules, options.encoding) if head_rules else heads,
        explain=explain,
        readings=readings,
    )
    run(answer, options, search)
