"""Suites: sentences that must parse, must not, or must have some number of parses."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from attrs import frozen

from deduce import limits
from deduce.errors import DeduceError, LimitError, WorkerDied, how_many
from deduce.experiments.parallel import map_sentences
from deduce.files import reading
from deduce.forest.forest import Forest
from deduce.grammar.analysis import reached_from
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Pattern, Rule
from deduce.grammar.sentence import MatchedRule
from deduce.grammar.written import WrittenRule, symbol_text, written_rule
from deduce.model import Model
from deduce.parser import Parser
from deduce.semirings import Count

_COUNTED = re.compile(r"\s*([0-9]{1,4000}|inf) ?:(?:\s|$)")
_REMARK = re.compile(r"\s+#\s[^#]*$")
_LONGEST_TREE = 300  # letters


class Case(NamedTuple):
    line: int
    sentence: str
    expected: Count | None
    """The number of parses, or None for any but 0."""
    uncommented: str | None = None
    """The sentence less what may be a comment, or may as well belong to it."""


@frozen
class Failure:
    line: int
    sentence: str
    expected: Count | None
    count: Count | None
    """None if the sentence could not be parsed to the end."""
    reason: str


@frozen
class SuiteReport:
    sentences: int
    failures: tuple[Failure, ...]
    unused: tuple[WrittenRule, ...]


def run_suite(
    model: Model | Parser,
    path: reading.PathLike,
    encoding: str | None = None,
    timeout: float | None = None,
    jobs: int = 1,
) -> SuiteReport:
    """Parse a file of test sentences with a grammar or a `Parser`, as `deduce test` does.

    The report has the number of `sentences`, the `failures`, each with its `line`, `sentence`, `expected` and found
    `count` and `reason`, and the rules that are `unused`, each with its `line`, `symbol` and `text`.
    """
    parser = model if isinstance(model, Parser) else Parser(model)
    cases = list(_cases(path, encoding, parser))
    if not cases:
        raise DeduceError(f"{reading.source_name(path)}: the suite has no sentences")
    failures: list[Failure] = []
    used: set[Rule] = set()
    for case, outcome in zip(cases, map_sentences(_Trial(parser, timeout), cases, jobs)):
        failure, rules = (
            (Failure(*case[:3], None, str(outcome)), set()) if isinstance(outcome, WorkerDied) else outcome
        )
        failures += filter(None, [failure])
        used |= rules
    grammar = parser._written_grammar
    return SuiteReport(len(cases), tuple(failures), tuple(_unused(grammar, used)) if grammar else ())


def _cases(path: reading.PathLike, encoding: str | None, parser: Parser) -> Iterator[Case]:
    verbatim, grammar = parser.by_letters or parser.by_tokens, parser._written_grammar
    lines = (
        line for line in reading.read_lines(path, encoding, verbatim) if line.text.strip()[:1] not in "#"
    )
    comment = None if _can_have(grammar, "#") else re.compile(r"\s+#.*")
    star = re.compile(r"\s*\*(?:\s|$)" if _can_have(grammar, "*") else r"\s*\* ?")
    for line in reading.reporting_guesses(lines):
        text, number = comment.sub("", line.text) if comment else line.text, line.place.line
        expected: Count | None = None
        if counted := _COUNTED.match(text):
            text, expected = text[counted.end() :], math.inf if counted[1] == "inf" else int(counted[1])
        elif starred := star.match(text):
            text, expected = text[starred.end() :], 0
        remark = None if counted and not expected else _REMARK.search(text)
        yield Case(number, text, expected, text[: remark.start()] if remark else None)


def _can_have(grammar: Grammar | None, letter: str) -> bool:
    """Whether a sentence could have a letter, so that it is no sign of the suite's."""
    if not grammar or grammar.lexicon.open:
        return True
    from deduce.grammar.patterns import can_hold

    terminals = [*grammar.terminals(), *grammar.settings.get("ignore", ())]
    return any(can_hold(own, letter) if isinstance(own, Pattern) else letter in own for own in terminals)


@frozen
class _Trial:
    parser: Parser
    timeout: float | None

    def __call__(self, case: Case) -> tuple[Failure | None, set[Rule]]:
        """What is wrong with a case, if anything, and the rules of its parses."""
        try:
            with limits.time_limit(self.timeout):
                forest = self.parser.parse(case.sentence)
                if not forest and case.uncommented is not None:
                    case = case._replace(sentence=case.uncommented)
                    forest = self.parser.parse(case.sentence)
                count = forest.count()
                passes = count > 0 if case.expected is None else count == case.expected
                rules = _rules_of(forest) if self.parser._written_grammar and case.expected != 0 else set()
                return None if passes else Failure(*case[:3], count, _reason(case, forest)), rules
        except LimitError as error:
            return Failure(*case[:3], None, str(error)), set()


def _rules_of(forest: Forest) -> set[Rule]:
    rules = (edge.rule for edges in forest._graph.useful().values() for edge in edges)
    originals = (rule.original if isinstance(rule, MatchedRule) else rule for rule in rules)
    return {rule for rule in originals if isinstance(rule, Rule)}


def _reason(case: Case, forest: Forest) -> str:
    count = forest.count()
    found = "infinitely many parses" if count == math.inf else how_many(int(count), "parse")
    if not count:
        return f"it has no parse: {forest.message}"
    lead = f"it has {found}, but should have {'none' if case.expected == 0 else case.expected}"
    if count > (case.expected or math.inf) and not forest.deduction.program and (causes := forest.causes()):
        first = causes[0]
        lines = ", ".join(dict.fromkeys(str(rule.line) for rule in first.rules if rule.line))
        return f"{lead}; {first.description}{f' (line {lines})' if lines else ''}: {', or '.join(first.readings)}"
    try:
        tree = str(best.tree) if (best := forest.best()) else ""
    except LimitError:
        raise
    except DeduceError:  # a cycle that weighs more than 1 leaves no best parse
        return lead
    return f"{lead}; {'it is' if count == 1 else 'one is'} {tree[:_LONGEST_TREE]}{'…' if tree[_LONGEST_TREE:] else ''}"


def _unused(grammar: Grammar, used: Iterable[Rule]) -> list[WrittenRule]:
    """The rules as they are written. Of one with a repetition, it gives each part that was never used."""
    hidden: dict[str, list[str]] = {rule.lhs: [] for rule in grammar.phrasal}
    for rule in grammar.phrasal:
        hidden[rule.lhs] += [s for s in rule.rhs if isinstance(s, str) and not grammar.label(s)]
    owners = {
        own: label for s in hidden if (label := grammar.label(s)) for own in reached_from(hidden[s], hidden)
    }
    repeating = set(owners.values())

    def parts(rule: Rule) -> list[WrittenRule]:
        owner = grammar.label(rule.lhs) or owners.get(rule.lhs, rule.lhs)
        if owner not in repeating or not rule.rhs:
            return [written_rule(Rule(owner, rule.rhs, line=rule.line), grammar.labels, owner)]
        shown = (s if not isinstance(s, str) else grammar.label(s) for s in rule.rhs)
        return [WrittenRule(rule.line, owner, f"{owner} -> … {symbol_text(s)} …") for s in shown if s]

    covered = {part.text for rule in used for part in parts(rule)}
    unused: dict[object, WrittenRule] = {}
    for part in (part for rule in grammar.rules for part in parts(rule) if part.text not in covered):
        unused.setdefault(part.text, part)
    return sorted(unused.values(), key=lambda rule: rule.line or 0)
