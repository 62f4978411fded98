"""Whether each tree has just one derivation, so that to count derivations is to count parses."""

from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Symbol, Word
from deduce.grammar.sentence import Sentence
from deduce.rules.dots import Dot, all_dots, dots_of

_HIDDEN = ""


def one_each(sentence: Sentence) -> bool:
    grammar = sentence.grammar
    if grammar.labels and not grammar.derived(hides_no_choice):
        return False
    if not grammar.patterns:
        return True
    matched = {
        frozenset(s for s in entry.symbols() if isinstance(s, Word)) for entry in sentence.distinct_entries
    }
    return not any(
        len(group & terminals) > 1 for terminals in matched for group in grammar.derived(_competing_terminals)
    )


def _shown_dots(grammar: Grammar) -> list[Dot]:
    """The places in each symbol's rules, with the children as a tree shows them."""
    if not grammar.labels:
        return all_dots(grammar)

    def shown(symbol: Symbol) -> Symbol:
        return symbol if isinstance(symbol, Word) else grammar.label(symbol) or _HIDDEN

    dots = list(dots_of(Rule(rule.lhs, map(shown, rule.rhs)) for rule in grammar.phrasal).values())
    for dot in dots:
        dots += dot.after.values()
    return dots


def hides_no_choice(grammar: Grammar) -> bool:
    """Whether a tree tells which rule a symbol takes, and so which symbols are its children.

    No two rules of a symbol may show alike. The hidden symbols must be states of a deterministic automaton: last in
    a rule, and never a choice.
    """
    if grammar.is_trained:
        return False
    dots = _shown_dots(grammar)
    return sum(dot.rule is not None for dot in dots) == len(grammar.phrasal) and all(
        not (dot.rule and not dot.before and not grammar.label(dot.lhs))
        and (
            _HIDDEN not in dot.after or (dot.before and len(dot.after) == 1 and not dot.after[_HIDDEN].after)
        )
        for dot in dots
    )


def _competing_terminals(grammar: Grammar) -> set[frozenset[Symbol]]:
    """The terminals that can stand at one place in the rules of one symbol. A token could match several."""
    groups = (frozenset(s for s in dot.after if isinstance(s, Word)) for dot in _shown_dots(grammar))
    return {group for group in groups if len(group) > 1}
