"""Choosing a backend, and holding it with the rule set and the agenda that it runs."""

from collections.abc import Callable, Sequence

from attrs import evolve, frozen

from deduce.backends.agenda import AgendaBackend
from deduce.backends.backend import Backend, CellPruning, Rules, Run, SpanMask
from deduce.backends.compiled_cky import CkyBackend
from deduce.backends.compiled_earley import EarleyBackend
from deduce.backends.compiled_joins import JoinBackend
from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.hypergraph import Hypergraph
from deduce.core.ruleset import RuleSet
from deduce.errors import DeduceError
from deduce.grammar.sentence import Sentence
from deduce.rules.cky import CKY

BACKENDS: Sequence[Backend] = AgendaBackend(), CkyBackend(), JoinBackend(), EarleyBackend()
ENGINES = "auto", *dict.fromkeys(backend.name for backend in BACKENDS)


def eligible_backends(name: str, rules: Rules, agenda: Agenda) -> list[Backend]:
    """The backends that have this name and can run a rule set. It is an error if there are none."""
    if name not in ENGINES:
        raise DeduceError(f"the engine must be one of {', '.join(ENGINES)}, not {name!r}")
    able = [each for each in BACKENDS if name in ("auto", each.name) and each.can_run(rules, agenda)]
    if not able:
        raise DeduceError(
            "the compiled engine runs only the bundled rule sets and programs, with the exhaustive agenda;"
            " use the agenda engine"
        )
    return able


def choose_backend(
    able: Sequence[Backend], hyperedges: Callable[[float], float], is_long: bool = False
) -> Backend:
    """The backend that would take the least time. For a long input, all but one take quadratic time or more.

    `hyperedges` estimates the work. It is told the amount below which the estimate makes no difference.
    """
    able = [backend for backend in able if backend.is_for_long_inputs == is_long] or able
    work = hyperedges(min(each.start_up for each in able if each.start_up)) if len(able) > 1 else 0
    return min(able, key=lambda backend: backend.start_up + min(work, 1e18) / backend.speed)


@frozen
class Engine:
    """A backend, with the user's rule set, agenda and limit of memory."""

    backend: Backend = AgendaBackend()
    rules: Rules = CKY
    agenda: Agenda = Exhaustive()
    max_memory: int | None = None

    @property
    def exhaustive(self) -> bool:
        """Whether the agenda takes every item, and does not stop at the best parse."""
        return self.agenda.exhaustive

    @property
    def keeps_everything(self) -> bool:
        """Whether its charts hold every constituent, also those that lead nowhere."""
        return self.backend.keeps_everything and self == self.bottom_up()

    def bottom_up(self) -> "Engine":
        """The same kind of backend, running CKY on the exhaustive agenda."""
        return evolve(self, backend=self.backend.for_cky(), rules=CKY, agenda=Exhaustive())

    def chart(
        self, sentence: Sentence, masks: Sequence[SpanMask], pruning: CellPruning | None = None
    ) -> Hypergraph:
        """The chart of a sentence under its grammar."""
        return self.backend.chart(self.rules, sentence, Run(self.agenda, masks, pruning, self.max_memory))

    def prove(
        self, rule_set: RuleSet, masks: Sequence[SpanMask], pruning: CellPruning | None = None
    ) -> Hypergraph:
        """The chart of a rule set that has no grammar behind it."""
        return self.backend.prove(rule_set, Run(self.agenda, masks, pruning, self.max_memory))
