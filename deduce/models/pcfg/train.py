"""Training a PCFG on trees, by relative frequency."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

from deduce.errors import DeduceError, warn
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import OpenLexicon
from deduce.grammar.rule import LAST_RESORT, Rule, Word
from deduce.learning.lexicon import Occurrence, estimate_lexicon
from deduce.learning.preparation import prepare
from deduce.models.pcfg.annotation import Annotator, SymbolTable
from deduce.models.pcfg.refinements import ENGLISH, GENERAL
from deduce.text.tokens import spelled
from deduce.trees import cleaning
from deduce.trees.cleaning import ROOT
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree

VERTICAL, HORIZONTAL = 2, 1
REFINEMENTS = (*GENERAL, *ENGLISH)
OFF_BY_DEFAULT = ("unary", "right-np")  # on treebanks of this size they split the counts too finely
_FUNCTION_WORD_COUNT = 200
_CLOSED_CLASS_NOVELTY = 0.01
_LAST_RESORT_WEIGHT, _LAST_RESORT_RECURSION = 1e-12, 0.1


def train(
    trees: Iterable[Tree],
    *,
    vertical: float = VERTICAL,
    horizontal: float = HORIZONTAL,
    english: bool | None = None,
    add: Iterable[str] = (),
    without: Iterable[str] = (),
    heads: HeadRules | None = None,
    splice: Iterable[str] = (),
    plain: bool = False,
) -> Grammar:
    """Train on trees as a treebank has them, traces and function tags included.

    `vertical` is how many labels a symbol holds, its own included, and `horizontal` how many earlier
    siblings a rule remembers; both may be `math.inf`. `english` switches the English refinements and
    tokenisation on or off, and by default is guessed. `add` and `without` name refinements;
    `without=["all"]` leaves only those in `add`. Phrases with a label in `splice` give way to their children.
    A `plain` grammar has the trees' own rules, with no annotation, smoothing, unknown words or last resort.
    """
    added, without = set(add), set(without)
    dropped = _dropped(vertical, horizontal, added, without)
    if plain:
        if added or heads or vertical not in (1, VERTICAL) or horizontal not in (math.inf, HORIZONTAL):
            raise DeduceError(
                "a plain grammar has the treebank's own rules, so it takes no orders, refinements or heads"
            )
        return _plain_grammar(trees, splice, english)
    data = prepare([trees], splice, english)
    rooted, english = list(heads.checking(data.trees)) if heads else data.trees, data.english
    available = REFINEMENTS if english else (*GENERAL, *(["head-outward"] if heads else []))
    refinements = [name for name in available if name not in dropped]
    for name in sorted(added - {*refinements}):
        warn(f"adding {name} has no effect without the refinements for English")
    if heads and not {*refinements} & {"head-outward", "verb-forms"}:
        warn("the head rules have no effect without head-outward or verb-forms")
    function_words = _function_words(data.pairs) if "function-words" in refinements else set()
    head_rules = heads or (HeadRules.load() if english else None)
    annotator = Annotator(vertical, horizontal, frozenset(refinements), function_words, head_rules)
    settings = {
        "vertical": "inf" if vertical == math.inf else int(vertical),
        "horizontal": "inf" if horizontal == math.inf else int(horizontal),
        "refinements": refinements,
        **data.settings(),
    }
    if heads:
        settings["head_rules"] = heads._lines()
    table = SymbolTable()
    rules, lexicon = _estimate((annotator.annotate(tree, table) for tree in rooted), table)
    labels = {**table.labels, ROOT: data.root_label, LAST_RESORT: None}
    return Grammar._of(rules, lexicon, ROOT, source="<trained>", labels=labels, settings=settings)


def _dropped(vertical: float, horizontal: float, added: set[str], dropped: set[str]) -> set[str]:
    for name, value, least in (("vertical", vertical, 1), ("horizontal", horizontal, 0)):
        if not (value == math.inf or (value >= least and value == int(value))):
            raise DeduceError(
                f"the {name} order must be a whole number from {least} up, or inf, not {value:g}"
            )
    if unknown := (added | dropped - {"all"}) - {*REFINEMENTS}:
        raise DeduceError(f"unknown refinement {min(unknown)!r}; choose from {', '.join(REFINEMENTS)}")
    if both := added & dropped:
        warn(f"{min(both)} is both added and left out, so it is added")
    return {*dropped, *(REFINEMENTS if "all" in dropped else OFF_BY_DEFAULT)} - added


def _function_words(pairs: Counter[tuple[str, str]]) -> set[tuple[str, str]]:
    """Frequent words of closed classes: the tags that seldom take a new word."""
    tokens: Counter[str] = Counter()
    singletons: Counter[str] = Counter()
    for (tag, _), count in pairs.items():
        tokens[tag] += count
        singletons[tag] += count == 1
    return {
        pair
        for pair, count in pairs.items()
        if count >= _FUNCTION_WORD_COUNT and singletons[pair[0]] < _CLOSED_CLASS_NOVELTY * tokens[pair[0]]
    }


def _estimate(annotated: Iterable[Tree], table: SymbolTable) -> tuple[list[Rule], OpenLexicon]:
    productions: Counter[tuple[str, tuple[str, ...]]] = Counter()
    occurrences: Counter[Occurrence] = Counter()
    symbols: Counter[str] = Counter()
    for tree in annotated:
        first = True
        for node in tree.subtrees():
            symbols[node.label] += 1
            if isinstance(word := node.children[0], str):
                occurrences[spelled(word), node.label, first] += 1
                first = False
            else:
                rhs = tuple(child.label for child in node.children if isinstance(child, Tree))
                productions[node.label, rhs] += 1
    rules = [Rule(lhs, rhs, count / symbols[lhs]) for (lhs, rhs), count in productions.items()]
    rules += _last_resort_rules({tag: symbols[tag] for tag in table.groups})
    return rules, estimate_lexicon(occurrences, table.groups, symbols)


def _last_resort_rules(tags: Mapping[str, int]) -> list[Rule]:
    """Rules by which the root takes any row of tags, each by its frequency, so that every sentence parses."""
    rules, total = [Rule(ROOT, [LAST_RESORT], _LAST_RESORT_WEIGHT)], sum(tags.values())
    for tag, count in tags.items():
        rules.append(Rule(LAST_RESORT, [tag], (1 - _LAST_RESORT_RECURSION) * count / total))
        rules.append(Rule(LAST_RESORT, [LAST_RESORT, tag], _LAST_RESORT_RECURSION * count / total))
    return rules


def _plain_grammar(trees: Iterable[Tree], splice: Iterable[str], english: bool | None) -> Grammar:
    """The trees' own rules. The trees get a common root only if they lack one."""
    cleaned = [tree for tree in map(cleaning.clean, trees) if tree.words()]
    data = prepare([cleaned], splice, english)
    rooted = [cleaning.splice(cleaning.with_root(tree), data.spliced) for tree in cleaned]
    roots = {tree.label for tree in cleaned}
    if len(roots) == 1 and not roots & {*cleaning.WRAPPERS, *data.spliced}:
        rooted = [child for tree in rooted for child in tree.children if isinstance(child, Tree)]
    else:
        rooted = [Tree(data.root_label, tree.children) for tree in rooted]
    counts = Counter(
        (node.label, tuple(Word(child) if isinstance(child, str) else child.label for child in node.children))
        for tree in rooted
        for node in tree.subtrees()
    )
    totals = Counter[str]()
    for (lhs, _), count in counts.items():
        totals[lhs] += count
    grammar = Grammar(Rule(lhs, rhs, count / totals[lhs]) for (lhs, rhs), count in counts.items())
    grammar.source, grammar.settings = "<trained>", {"plain": True, **data.settings(), "as_typed": False}
    return grammar
