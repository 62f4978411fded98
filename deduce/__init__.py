"""Chart parsing as weighted deduction. What is not named here or in the manual is private."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from deduce import semirings as semirings
    from deduce.compiled.span_scores import best_span_trees as best_span_trees
    from deduce.compiled.span_scores import span_marginals as span_marginals
    from deduce.deduction import prove as prove
    from deduce.engine.agendas import AStar as AStar
    from deduce.engine.agendas import BestFirst as BestFirst
    from deduce.engine.agendas import Exhaustive as Exhaustive
    from deduce.engine.ruleset import Inference as Inference
    from deduce.engine.ruleset import Premise as Premise
    from deduce.engine.ruleset import RuleSet as RuleSet
    from deduce.engine.ruleset import Step as Step
    from deduce.errors import DeduceError as DeduceError
    from deduce.errors import DeduceWarning as DeduceWarning
    from deduce.errors import LimitError as LimitError
    from deduce.errors import ParseTimeout as ParseTimeout
    from deduce.errors import WorkerDied as WorkerDied
    from deduce.experiments.corpus import map_sentences as map_sentences
    from deduce.experiments.sweep import sweep as sweep
    from deduce.forest.forest import Forest as Forest
    from deduce.forest.parses import Parse as Parse
    from deduce.grammar.checks import check_grammar as check_grammar
    from deduce.grammar.generation import generate as generate
    from deduce.grammar.generation import sample_sentences as sample_sentences
    from deduce.grammar.grammar import Grammar as Grammar
    from deduce.grammar.normal_form import chomsky_normal_form as chomsky_normal_form
    from deduce.grammar.rule import Rule as Rule
    from deduce.grammar.rule import Word as Word
    from deduce.grammar.sentence import Sentence as Sentence
    from deduce.incremental.parser import IncrementalParser as IncrementalParser
    from deduce.limits import time_limit as time_limit
    from deduce.parser import Parser as Parser
    from deduce.pruning.beam import Beam as Beam
    from deduce.pruning.coarse_to_fine import CoarseToFine as CoarseToFine
    from deduce.pruning.coarse_to_fine import Level as Level
    from deduce.pruning.pruner import Cell as Cell
    from deduce.pruning.pruner import Pruner as Pruner
    from deduce.rules.base import Constituent as Constituent
    from deduce.rules.base import GrammarRuleSet as GrammarRuleSet
    from deduce.rules.cky import CKY as CKY
    from deduce.rules.earley import Earley as Earley
    from deduce.rules.left_corner import LeftCorner as LeftCorner
    from deduce.rules.span_scores import SpanScores as SpanScores
    from deduce.training.train import train as train
    from deduce.trees.brackets import read_treebank as read_treebank
    from deduce.trees.cleaning import clean as clean
    from deduce.trees.heads import HeadRules as HeadRules
    from deduce.trees.scoring import evaluate as evaluate
    from deduce.trees.search import TreePattern as TreePattern
    from deduce.trees.tree import Bracket as Bracket
    from deduce.trees.tree import Tree as Tree

# Names are imported when first used, so that a small command does not wait for numpy or numba.
_EXPORTS = {
    "compiled.span_scores": ["best_span_trees", "span_marginals"],
    "engine.agendas": ["AStar", "BestFirst", "Exhaustive"],
    "engine.ruleset": ["Inference", "Premise", "RuleSet", "Step"],
    "errors": ["DeduceError", "DeduceWarning", "LimitError", "ParseTimeout", "WorkerDied"],
    "experiments.corpus": ["map_sentences"],
    "experiments.sweep": ["sweep"],
    "forest.forest": ["Forest"],
    "forest.parses": ["Parse"],
    "grammar.checks": ["check_grammar"],
    "grammar.generation": ["generate", "sample_sentences"],
    "grammar.grammar": ["Grammar"],
    "grammar.normal_form": ["chomsky_normal_form"],
    "grammar.rule": ["Rule", "Word"],
    "grammar.sentence": ["Sentence"],
    "incremental.parser": ["IncrementalParser"],
    "limits": ["time_limit"],
    "parser": ["Parser"],
    "deduction": ["prove"],
    "pruning.beam": ["Beam"],
    "pruning.coarse_to_fine": ["CoarseToFine", "Level"],
    "pruning.pruner": ["Cell", "Pruner"],
    "rules.base": ["Constituent", "GrammarRuleSet"],
    "rules.cky": ["CKY"],
    "rules.earley": ["Earley"],
    "rules.left_corner": ["LeftCorner"],
    "rules.span_scores": ["SpanScores"],
    "training.train": ["train"],
    "trees.brackets": ["read_treebank"],
    "trees.cleaning": ["clean"],
    "trees.heads": ["HeadRules"],
    "trees.scoring": ["evaluate"],
    "trees.search": ["TreePattern"],
    "trees.tree": ["Bracket", "Tree"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["semirings", *_MODULES]


def __getattr__(name: str) -> Any:
    if name == "semirings":
        return importlib.import_module("deduce.semirings")
    if name not in _MODULES:
        raise AttributeError(f"module 'deduce' has no attribute {name!r}")
    return getattr(importlib.import_module(f"deduce.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
