"""Whether each tree has just one derivation, so that to count derivations is to count parses."""

from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Symbol, Word
from deduce.grammar.sentence import Sentence
from deduce.rules.dots import all_dots


def one_each(sentence: Sentence) -> bool:
    grammar = sentence.grammar
    if grammar.labels and not grammar.derived(_hides_no_choice):
        return False
    if not grammar.patterns:
        return True
    matched = {
        frozenset(s for s in entry.symbols() if isinstance(s, Word)) for entry in sentence.distinct_entries
    }
    return not any(
        len(group & terminals) > 1 for terminals in matched for group in grammar.derived(_competing_terminals)
    )


def _hides_no_choice(grammar: Grammar) -> bool:
    """Whether the hidden symbols are states of a deterministic automaton: last in a rule, and never a choice."""
    if grammar.is_trained or any(grammar.labels.values()):
        return False
    return all(
        not (dot.rule and not dot.before and dot.lhs in grammar.labels)
        and all(
            dot.before and len(dot.after) == 1 and not moved.after
            for s, moved in dot.after.items()
            if s in grammar.labels
        )
        for dot in all_dots(grammar)
    )


def _competing_terminals(grammar: Grammar) -> set[frozenset[Symbol]]:
    """The terminals that can stand at one place in the rules of one symbol. A token could match several."""
    groups = (frozenset(s for s in dot.after if isinstance(s, Word)) for dot in all_dots(grammar))
    return {group for group in groups if len(group) > 1}
