"""What may be wrong with a grammar."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from attrs import frozen

from deduce.grammar.analysis import productive, productive_rules, reachable, useful
from deduce.grammar.grammar import Grammar
from deduce.grammar.notations.directives import STANDARDS
from deduce.grammar.rule import Rule
from deduce.trees.cleaning import WRAPPERS
from deduce.workbench.ambiguity import MOST_CAUSES, Ambiguity, find_ambiguities, plain_rules_of

_SUM_TOLERANCE = 1e-3  # weights such as 0.333 are rounded by hand


@frozen
class Problem:
    kind: str
    """One of undefined, start, unreachable, unproductive, cycle, weights, inconsistent or feature."""
    line: int | None
    message: str


@frozen
class Report:
    rules: int
    nonterminals: int
    words: int
    problems: tuple[Problem, ...]
    ambiguous: tuple[str, ...] | None
    """A shortest sentence with more than one parse, if one has at most `max_length` words."""
    searched: int
    """The length up to which no sentence is ambiguous, if none was found."""
    ambiguities: tuple[Ambiguity, ...] = ()
    stopped: str | None = None


def check_grammar(
    grammar: Grammar, max_length: int = 6, timeout: float | None = 10, deeper: bool = True
) -> Report:
    """Report a grammar's `problems`, each with `kind`, `line` and `message`, and its `ambiguities`.

    An ambiguity has a `description`, the `rules` that compete, and a `sentence` with its `text` and two `readings`.
    The search tries all sentences of up to `max_length` words, and if `deeper`, some longer ones. `ambiguous` is a
    shortest among the first. If it ends early, `stopped` says where and why.
    If no sentence is ambiguous, `searched` is the length that it reached. The report also counts the
    grammar's `rules`, `nonterminals` and `words`.
    """
    first_line: dict[str, int | None] = {}
    backbone, plain = grammar.backbone, plain_rules_of(grammar, timeout)
    for rule in backbone.phrasal if backbone.lexicon.open else backbone.rules:
        first_line.setdefault(rule.lhs, rule.line)
    problems = [
        *_symbol_problems(backbone, first_line),
        *_cycles(plain.grammar),
        *_weight_problems(backbone, first_line),
        *(Problem("feature", line, message) for line, message in grammar.feature_warnings()),
    ]
    ordered = tuple(sorted(problems, key=lambda problem: problem.line or 0))
    sizes = len(grammar.rules), len(backbone.nonterminals), len(grammar.terminals())
    found, searched, stopped = find_ambiguities(grammar, plain, max_length, timeout, deeper)
    short = found[0].sentence if found and len(found[0].sentence) <= max_length else None
    searched = searched if short is None else min(searched, len(short))
    return Report(*sizes, ordered, short, searched, tuple(found[:MOST_CAUSES]), stopped)


def _symbol_problems(grammar: Grammar, first_line: dict[str, int | None]) -> Iterator[Problem]:
    defined, start = set(grammar.nonterminals), grammar.start
    used = {s: rule.line for rule in reversed(grammar.phrasal) for s in rule.rhs if isinstance(s, str)}
    for symbol in sorted(used.keys() - defined):
        yield Problem("undefined", used[symbol], f"{symbol} has no rule; if it is a word, it needs quotes")
    reached = reachable(grammar.phrasal, start)
    shown = [symbol for symbol in grammar.nonterminals if grammar.is_trained or grammar.label(symbol)]
    copies = set() if grammar.is_trained else {s for s, label in grammar.labels.items() if label in defined}
    shown = [symbol for symbol in shown if symbol not in copies]
    labels = set() if grammar.is_trained else set(map(grammar.label, reached))
    in_use = {*reached, *labels, *grammar.settings.get("in_use", ())}
    unreached = [symbol for symbol in shown if symbol not in in_use]
    # An unreachable symbol is a better start if it leads to the start, or to more of the grammar.
    tops = [symbol for symbol in unreached if symbol in first_line and (symbol not in used or symbol == "S")]
    for symbol in sorted(tops, key=lambda symbol: symbol not in WRAPPERS)[:20]:
        others = reachable(grammar.phrasal, symbol)
        if start in others or len(others & defined) > len(reached & defined):
            advice = "use --start" if grammar.notation in (*STANDARDS, None) else "write %start"
            message = f"the start symbol is {start}, but {symbol} may be meant; {advice} {symbol}"
            yield Problem("start", first_line.get(start), message)
            break
    for symbol in unreached:
        message = f"{symbol} cannot be reached from the start symbol {start}"
        yield Problem("unreachable", first_line.get(symbol), message)
    for symbol in shown:
        if symbol not in grammar.derived(productive):
            message = f"{symbol} never ends in words: each of its rules needs a symbol that does not"
            yield Problem("unproductive", first_line.get(symbol), message)


def _cycles(grammar: Grammar) -> Iterator[Problem]:
    """The cycles in which a symbol can rewrite as itself, with nothing or only empty symbols beside it."""
    import networkx

    graph, nullable, wanted = networkx.DiGraph(), grammar.binarized.nullable, grammar.derived(useful)
    for rule in productive_rules(grammar):
        nonempty = [symbol for symbol in rule.rhs if symbol not in nullable]
        for symbol in (nonempty or rule.rhs) if len(nonempty) <= 1 and rule.lhs in wanted else ():
            graph.add_edge(rule.lhs, symbol, rule=rule)
    order = {symbol: number for number, symbol in enumerate(graph)}
    for component in networkx.strongly_connected_components(graph):
        top = min(component, key=order.__getitem__)
        if len(component) > 1 or graph.has_edge(top, top):
            paths = (networkx.shortest_path(graph, child, top) for child in graph[top] if child in component)
            cycle = [top, *min(paths, key=len)]
            rules: list[Rule] = [graph.edges[step]["rule"] for step in itertools.pairwise(cycle)]
            empties = [str(s) for rule in rules if len(rule.rhs) > 1 for s in rule.rhs if s in nullable]
            how = (
                f" (by {'; '.join(map(str, rules))}, where {', '.join(dict.fromkeys(empties))} can be empty)"
            )
            message = f"the cycle {' -> '.join(cycle)}{how if empties else ''} makes counts infinite"
            yield Problem("cycle", rules[0].line, message)


def _weight_problems(grammar: Grammar, first_line: dict[str, int | None]) -> Iterator[Problem]:
    if all(rule.weight == 1 for rule in grammar.rules):
        return
    from deduce.grammar.distribution import locally_scaled, termination_logprobs

    sums = defaultdict(float, grammar.tags)
    for rule in grammar.phrasal:
        sums[rule.lhs] += rule.weight
    # A repetition has no weight of its own to share out, so the sums of its symbols say nothing.
    hidden = set() if grammar.is_trained else grammar.labels.keys() - {grammar.start}
    for symbol in {*hidden, *(rule.lhs for rule in grammar.phrasal if hidden.intersection(rule.rhs))}:
        del sums[symbol]
    uneven = {symbol: total for symbol, total in sums.items() if abs(total - 1) > _SUM_TOLERANCE + 1e-9}
    for symbol, total in uneven.items():
        yield Problem("weights", first_line.get(symbol), f"the weights of {symbol} sum to {total:.6g}, not 1")
    used = reachable(grammar.phrasal, grammar.start)
    if uneven or hidden or not used <= grammar.derived(productive):
        return  # these lose probability too, and are the first thing to mend
    kept = math.exp(termination_logprobs(locally_scaled(grammar))[grammar.start])
    if kept < 1 - _SUM_TOLERANCE:
        message = (
            f"{1 - kept:.4g} of the probability is lost to infinite trees; the finite ones sum to {kept:.4g}"
        )
        yield Problem("inconsistent", first_line.get(grammar.start), message)
