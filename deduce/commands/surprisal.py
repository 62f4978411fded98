"""The command `surprisal`."""

import math
from collections.abc import Iterator
from typing import Annotated

from attrs import frozen

from deduce.commands.job import Answer, Note, Question
from deduce.commands.options import RunOptions
from deduce.commands.runner import run
from deduce.commands.signatures import Option, unused
from deduce.errors import DeduceError, collecting_caveats
from deduce.incremental.parser import IncrementalParser, WordSurprisal, by_word, surprisals
from deduce.parser import Parser
from deduce.render import values
from deduce.render.tables import bar, tab_separated
from deduce.text.lattice import Lattice

_BAR_WIDTH = 30


@frozen
class _Surprisal(Answer):
    as_typed: bool
    as_table: bool
    searches = False

    def is_block(self, terminal: bool) -> bool:
        return not self.as_table

    def heading(self) -> str:
        return "sentence\tposition\tword\tsurprisal\tunknown\n" if self.as_table else ""

    def prepare(self, parser: Parser) -> None:
        with collecting_caveats():  # they are said with the first sentence
            IncrementalParser(parser.wrapped.plain_rules("surprisal"))

    def _bits(self, question: Question) -> list[float]:
        parser = question.parser
        if isinstance(words := parser.words_or_lattice(question.words), Lattice):
            raise DeduceError("surprisal needs one row of words, and this input can be read as several")
        bits = surprisals(parser.grammar, words, parser.max_memory)
        if math.inf not in bits:
            question.outcome = "ok", None
        elif question.forest:
            question.outcome = "no-parse", "every parse weighs 0"
        return bits

    def _words(self, question: Question, bits: list[float]) -> list[WordSurprisal]:
        text = question.source.text
        typed = text if self.as_typed and isinstance(text, str) else None
        return by_word(question.words, bits, set(question.unknown or ()), typed)

    def fields(self, question: Question) -> dict[str, object]:
        *tokens, end = map(values.json_value, bits := self._bits(question))
        words = [values.json_value(word._asdict()) for word in self._words(question, bits)]
        return {"surprisal": tokens, "end": end, **({"words": words} if self.as_typed else {})}

    @property
    def blank_fields(self) -> dict[str, object]:
        return {"surprisal": [], "end": None, **({"words": []} if self.as_typed else {})}

    def blank_line(self, status: str) -> str:
        return "" if self.as_table else status

    def lines(self, question: Question) -> Iterator[str | Note]:
        words = self._words(question, bits := self._bits(question))
        if self.as_table:
            sentence = question.source.number
            return (
                tab_separated([sentence, number, word, "NA" if math.isnan(b) else f"{b:.4f}", int(unknown)])
                for number, (word, b, unknown) in enumerate(words, 1)
            )
        words.append(WordSurprisal("(end)", bits[-1], False))
        most = max((word.bits for word in words if math.isfinite(word.bits)), default=0.0) or 1.0
        width = min(_BAR_WIDTH, question.columns // 3)
        rows = []
        for word, b, unknown in words:
            row = [word, "–" if math.isnan(b) else f"{b:.4f}"]
            if question.terminal:
                row.append(bar(b / most, width) if b >= 0 else "")
            rows.append([*row, "unknown"] if unknown else row)
        return question.table_lines(["word", "bits", "", ""], rows, [0, 2, 3])


def surprisal_command(
    options: RunOptions,
    by_word: Annotated[bool, Option("Sum the tokens of each word as it was typed, such as didn't.")] = False,
    table: Annotated[bool, Option("Write one table, with the numbers of sentences and words.")] = False,
) -> None:
    """Give each word's surprisal in bits, from exact prefix probabilities.

    Example: deduce surprisal garden-path "the horse raced past the barn fell"
    """
    unused("with --json", table=table and options.as_json)
    unused("on surprisals, which go by the model's own weights", temperature=options.temperature is not None)
    run(_Surprisal(by_word, table), options)
