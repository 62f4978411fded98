"""`python -m tests.reference` writes docs/reference.md from the docstrings. What is listed here is public."""

import ast
import inspect
import itertools
import re
import textwrap

from tests.release.surface import resolve
from tests.support import ROOT

PAGE = ROOT / "docs/reference.md"
INTRODUCTION = """\
# Python reference

This page lists every public name, and is made from the docstrings.
[Using deduce from Python](python.md) shows them at work.
A name without a module comes from `deduce` itself. What the manual does not name is private, and may change.

```pycon
>>> from deduce import Parser, load
>>> Parser(load("fish")).parse("fish people fish tanks").count()
6
```
"""
# Each name, and then its public members. One in brackets is of a class that users get, but never make.
SECTIONS = {
    "Parsing": """
        load
        Parser model parse parse_all logprob chart trace explain
        (Forest) words status message pruned stats count best __iter__ readings likely count_readings with_share
            logprob value sample mbr posteriors marginals expected_counts inside outside ambiguity causes
            offsets cycle size to_networkx from_networkx with_head_rules
        (Parse) tree logprob share share_complete difference rules derivation
        (Derivation) inference steps
        (forest.causes:Cause) description rules places readings
        Tree offsets from_string words tags subtrees fold from_nltk to_nltk
        Bracket
        Document load name position
        Lattice
        read_lattices
        IncrementalParser feed next_words end_surprisal best
        split_sentences
        map_sentences
        write_results
        time_limit
    """,
    "Grammars": """
        Grammar load from_string from_nltk start rules phrasal nonterminals notation with_start without_features
            to_string save to_nltk
        Rule logweight
        Word
        (features.categories:Category) name features feature_text
        check_grammar
        run_suite
        chomsky_normal_form
        generate
        sample_sentences
    """,
    "Semirings": """
        semirings:BOOLEAN
        semirings:COUNTING
        semirings:VITERBI
        semirings:INSIDE
        semirings:ENTROPY
        semirings:KBest
        semirings:Expectation
    """,
    "Programs": """
        (Program) load from_string given prove log_partition check to_latex
        Term
    """,
    "Rule sets and agendas": """
        (CKY)
        (Earley)
        (LeftCorner)
        Exhaustive
        CellByCell
        BestFirst
        AStar
    """,
    "Pruning": """
        Beam
        CoarseToFine
        Level
        sweep
    """,
    "Treebanks": """
        read_treebank
        clean
        trees.cleaning:remove_traces
        trees.cleaning:remove_empty_nodes
        trees.cleaning:strip_indices
        trees.cleaning:strip_function_tags
        evaluate
        evalb
        oracle_trees
        TreePattern matches
        (HeadRules) load dependencies lexicalize
        to_conllu
    """,
    "Training": """
        train
        reweight
        train_latent
        (LatentModel) save states to_grammar
        train_lexicalized
        (LexicalizedModel) save
        train_neural
        (NeuralModel) save
        train_reranker
        (Reranker) save weights
    """,
    "Pictures and pages": """
        render.trees:drawn
        render.trees:indented
        render.trees:latex
        render.svg:tree_svg
        render.explorer:explorer_html
        render.chart_pictures:chart_svg
        render.chart_pictures:chart_latex
        render.steps:steps_html
    """,
    "Parts of your own": """
        prove
        RuleSet goal axioms inferences words stage estimate is_prunable weights_at_most_one
        GrammarRuleSet scan
        (Sentence) words grammar
        Inference
        Premise
        Step
        Constituent
        (Model) forest
        (Search) parse prove
        (Constraints) require forbid tags
        (semirings:Semiring) zero one plus times lift
        (Agenda) exhaustive queue
        (Pruner) keep
        (Cell) sentence start end values symbols merits scores
        (Feature) features
        SpanScores
        best_span_trees
        span_marginals
        span_log_partition
    """,
    "Errors": """
        (DeduceError)
        (LimitError)
        (ParseTimeout)
        (WorkerDied)
        (DeduceWarning)
    """,
}


def entries(section):
    """Each as its path for `resolve`, whether users make it, and its members."""
    for entry in re.split(r"\n(?! )", textwrap.dedent(SECTIONS[section]).strip()):
        name, *members = entry.split()
        yield f"deduce{'.' if ':' in name else ':'}{name.strip('()')}", not name.startswith("("), members


def after_assignment(scope, name):
    """The string that follows the assignment of an attribute or a constant."""
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(scope)))):
        for first, second in itertools.pairwise(
            node.body if isinstance(getattr(node, "body", 0), list) else ()
        ):
            is_it = re.match(rf"(self\.)?{name}\b *(:|=)", ast.unparse(first))
            if is_it and isinstance(second, ast.Expr) and isinstance(second.value, ast.Constant):
                return inspect.cleandoc(second.value.value)
    return ""


def signature(function):
    def default(value):
        text = value.__name__ if inspect.isclass(value) else repr(value).replace("'", '"')
        return text if len(text) < 30 and "<" not in text else "…"

    parts, is_starred = [], False
    for p in inspect.signature(function).parameters.values():
        parts += ["*"] * (p.kind is p.KEYWORD_ONLY and not is_starred)
        is_starred |= p.kind in (p.KEYWORD_ONLY, p.VAR_POSITIONAL)
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        parts += [stars + p.name + f"={default(p.default)}" * (p.default is not p.empty)] * (p.name != "self")
    return f"({', '.join(parts)})"


def described(scope, name, is_made=True):
    """How it is written, and its docstring."""
    thing = getattr(scope, name, None)
    if inspect.isclass(thing):
        return name + (signature(thing) if is_made else ""), inspect.cleandoc(
            vars(thing).get("__doc__") or ""
        )
    if inspect.isroutine(thing) and callable(thing):
        return name + signature(thing), inspect.getdoc(thing) or ""
    is_computed = hasattr(thing, "fget") or hasattr(thing, "func")
    return name, (inspect.getdoc(thing) or "") if is_computed else after_assignment(scope, name)


def parts():
    """Each public name: its section, its depth, how it is written, and its docstring."""
    for section in SECTIONS:
        for path, is_made, members in entries(section):
            module, name = path.split(":")
            written, text = described(__import__(module, fromlist=[name]), name, is_made)
            yield section, 0, f"{module}." * (module != "deduce") + written, text
            for member in members:
                written, text = described(resolve(path), member)
                yield section, 1, f"{name}.{written}", text


def page():
    lines = [INTRODUCTION]
    for section, found in itertools.groupby(parts(), lambda part: part[0]):
        lines.append(f"## {section}\n")
        for _, depth, written, text in found:
            name = re.sub(r"\(.*", "", written)
            if depth:
                lines.append(f"- **`{written}`**  \n{textwrap.indent(text, '  ')}\n")
            else:
                lines.append(f"### `{name}`\n\n" + f"`{written}`\n\n" * (written != name) + f"{text}\n")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
