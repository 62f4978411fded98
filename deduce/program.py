"""A rule program as users hold it: a value that is read, printed, given facts and run."""

import io
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from attrs import evolve, frozen

from deduce import limits, plugins
from deduce.backends.autograd import needs_gradient
from deduce.core.agendas import Agenda, Exhaustive
from deduce.errors import DeduceError, announce
from deduce.files import bundled, reading
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.model import BaseModel, Wrapping
from deduce.parser import Parser, Text
from deduce.programs.analysis import position_columns
from deduce.programs.reader import read_program
from deduce.programs.syntax import CONSTITUENT, FROM_SENTENCE, GOAL, Definition
from deduce.rules.constraints import Constraints
from deduce.rules.facts import ArrayFacts, callers_facts
from deduce.rules.program import ProgramRules
from deduce.search.search import Search

if TYPE_CHECKING:
    from deduce.programs.report import Report


@frozen
class _ProgramModel(BaseModel):
    """A rule program as a model, with no grammar."""

    rules: ProgramRules
    takes_lattices = True

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        return search.prove(self.rules._over(words), constraints)

    def to_bytes(self) -> bytes:
        facts = {kind: list(own) for kind, own in self.rules._facts.items()}
        return f"{self.rules._definition.text}{facts}".encode()

    @property
    def name(self) -> str:
        return self.rules._definition.source

    @property
    def program(self) -> ProgramRules:
        return self.rules

    def plain_rules(self, purpose: str) -> Grammar:
        raise DeduceError(f"{purpose} needs a grammar, and {self.name} is a program")


@frozen(eq=False, repr=False)
class Program(ProgramRules, Wrapping):
    """Inference rules in the notation of `.rules` files. It prints as it was written.

    It is a model, as in `Parser(program)`, and a grammar's rule set, as in `Parser(grammar, rules=program)`.
    """

    _learnt: frozenset[str] = frozenset()
    """The kinds that were given as tensors with gradients."""

    def __attrs_post_init__(self) -> None:
        if not isinstance(self._definition, Definition):
            raise DeduceError("make a program with Program.from_string or Program.load")

    @staticmethod
    def load(name: reading.PathLike, encoding: str | None = None) -> "Program":
        """Read a file, or the bundled program of that name."""
        source = reading.source_name(name)
        with reading.open_bytes(bundled.resolve(name, is_program=True)) as stream:
            return Program._from_bytes(reading.read_bounded(stream, source), source, encoding)

    @staticmethod
    def from_string(text: str) -> "Program":
        """Read a program from its text."""
        return Program(read_program(reading.string_lines(text), "<string>"))

    @staticmethod
    def _from_bytes(data: bytes, source: str, encoding: str | None) -> "Program":
        lines = reading.decode_lines(io.BufferedReader(io.BytesIO(data)), source, encoding)
        return Program(read_program(reading.reporting_guesses(lines), source))

    def __str__(self) -> str:
        return self._definition.text

    def __repr__(self) -> str:
        return f"<Program {self._definition.source}: {len(self._definition.rules):,} rules>"

    def given(self, /, **facts: Any) -> "Program":
        """The same program with facts of some kinds, which replace any rules and facts that it has for these.

        Each is a list of tuples, a dict from tuples to log weights, or an array of log weights that the arguments
        index. A log weight of `-inf` is no fact.
        """
        checked = {kind: callers_facts(kind, self._arity(kind), own) for kind, own in facts.items()}
        learnt = {
            *(self._learnt - facts.keys()),
            *(kind for kind, own in facts.items() if needs_gradient(own)),
        }
        return evolve(self, facts={**self._facts, **checked}, learnt=frozenset(learnt))

    def _arity(self, kind: str) -> int:
        arities = self._definition.arities
        if kind == GOAL:
            raise DeduceError("the goal is to be proved, and cannot be given")
        if kind not in arities:
            hint = (
                "; for constraints, use Parser(program.given(...))"
                if kind in ("require", "forbid", "tags")
                else ""
            )
            kinds = ", ".join(own for own in arities if own not in (CONSTITUENT, GOAL))
            raise DeduceError(f"{self._definition.source} has no kind {kind}; its kinds are {kinds}{hint}")
        return arities[kind]

    def prove(
        self,
        words: Text | None = None,
        *,
        engine: str = "auto",
        agenda: Agenda | None = None,
        pruning: Any = None,
        **facts: Any,
    ) -> Forest:
        """Give the forest of some words, with facts as `given` takes them.

        With `length=n` in place of words, there are n words, each named by its position.
        """
        length = facts.get("length")
        if isinstance(length, Integral) and "length" not in self._definition.arities:
            del facts["length"]
            words = _numbered_words(int(length)) if words is None else words
        program = self.given(**facts)
        if words is None:
            words = program._unnamed_words()
        elif isinstance(length, Integral) and length != len(Parser(program).split(words)):
            raise DeduceError(f"length is {length}, which is not the number of the words")
        return Parser(program, engine=engine, agenda=agenda or Exhaustive(), pruning=pruning).parse(words)

    def _unnamed_words(self) -> list[str]:
        definition, facts = self._definition.without(self._facts), self._facts
        lacking = [
            definition.given[kind] for kind in FROM_SENTENCE if kind in definition.given and kind not in facts
        ]
        if "length" in facts and len(facts["length"]) == 1:
            length = facts["length"][0].arguments[0]
        elif not lacking:
            return []
        else:
            columns = position_columns(definition)
            arrays = [own for own in facts.values() if isinstance(own, ArrayFacts)]
            sizes = {
                size
                for own in arrays
                for axis, size in enumerate(own.is_fact.shape)
                if (own.kind, axis) in columns
            }
            if len(sizes) != 1:
                raise lacking[0].error(f"nobody gives {lacking[0].kind}; give the words, or length=n")
            length = sizes.pop()
            announce(
                f"there are no words, so their number is taken from the arrays' shape; say so with length={length}"
            )
        return _numbered_words(length)

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        return self._as_model().forest(words, constraints, search)

    def _as_model(self) -> BaseModel:
        return _ProgramModel(self)

    def log_partition(self, words: Any = None, **facts: Any) -> Any:
        """Give the log of the total weight of all proofs. If some facts are torch tensors, it is one, with gradients.

        For a batch, give each sentence's array along a first axis, and a list of sentences or of lengths as `length`.
        An array without that axis serves every sentence.
        """
        from deduce.partition import log_partition

        if lost := self._learnt - facts.keys():
            raise DeduceError(
                f"for its gradient, give the tensor {min(lost)} to log_partition, and not to given"
            )
        return log_partition(self.prove, self._definition.arities, words, facts)

    def check(self) -> "Report":
        """Give each rule's cost, and what is wrong with the program, as `deduce check` prints them."""
        from deduce.programs.report import report

        return report(self._definition.without(self._facts))

    def to_latex(self) -> str:
        """Set the rules as inference rules. It needs the package `amsmath`."""
        return plugins.drawn_by("programs", "program_latex", self._definition)


def _numbered_words(length: object) -> list[str]:
    if type(length) is not int or length < 0:
        raise DeduceError(f"the length must be a whole number, not {length!r}")
    limits.LENGTH.check(length, f"a sentence of {length:,} words")
    return list(map(str, range(length)))
