"""Which symbols and rules of a grammar can take part in a sentence."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from deduce.core.components import components, grounded
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Symbol
from deduce.trees.tree import Tree

T = TypeVar("T")


def leaves(grammar: Grammar) -> list[Symbol]:
    """The symbols that can be one word: tags, and the words inside longer rules."""
    return [*grammar.tags, *grammar.inline_words.values()]


def reached_from(roots: Iterable[T], successors: Mapping[T, Iterable[T]]) -> set[T]:
    """The roots of a graph, and all the nodes that they lead to."""
    return {node for component in components(roots, lambda n: successors.get(n, ())) for node in component}


def productive(grammar: Grammar) -> set[Symbol]:
    """The symbols that have a finite tree."""
    axioms = [(leaf, ()) for leaf in leaves(grammar)]
    return set(grounded([*axioms, *((rule.lhs, rule.rhs) for rule in grammar.phrasal)]))


def productive_rules(grammar: Grammar) -> list[Rule]:
    """The rules, lexical ones aside, that have a finite tree."""
    symbols = grammar.derived(productive)
    return [rule for rule in grammar.phrasal if symbols.issuperset(rule.rhs)]


def reachable(rules: Iterable[Rule], start: str) -> set[Symbol]:
    children: dict[Symbol, list[Symbol]] = {}
    for rule in rules:
        children.setdefault(rule.lhs, []).extend(rule.rhs)
    return reached_from([start], children)


def useful(grammar: Grammar) -> set[Symbol]:
    """The symbols that occur in some parse."""
    return reachable(productive_rules(grammar), grammar.start) & grammar.derived(productive)


def rules_by_tag(grammar: Grammar) -> dict[str, list[Rule]]:
    """The lexical rules of real words, which leaves out a trained grammar's classes of unknown ones."""
    rules: dict[str, list[Rule]] = {tag: [] for tag in grammar.tags}
    for rule in grammar.lexicon:
        if (rule.word or "") in grammar.lexicon:
            rules[rule.lhs].append(rule)
    return rules


def local_trees(grammar: Grammar) -> list[Tree]:
    """The labels of each rule that shows as a node, over those of its children."""
    shown = dict.fromkeys(tuple(map(grammar.label, (rule.lhs, *rule.rhs))) for rule in grammar.phrasal)
    return [Tree(parent, map(Tree, filter(None, children))) for parent, *children in shown if parent]
