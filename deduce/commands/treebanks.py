"""The commands `eval`, `grep` and `deps`."""

import itertools
from typing import Annotated

import typer

from deduce.commands import console
from deduce.commands.options import (
    FILE,
    MODEL,
    TREEBANK,
    AsJson,
    HeadTable,
    TreebankOptions,
    Treebanks,
    listed,
)
from deduce.commands.signatures import Option
from deduce.errors import DeduceError, warn
from deduce.model import wrap
from deduce.models.loading import load_without_features
from deduce.render import scores
from deduce.render.values import json_value
from deduce.trees import cleaning
from deduce.trees.alignment import aligned
from deduce.trees.brackets import escape
from deduce.trees.evalb import evalb_located, read_parameters
from deduce.trees.heads import HeadRules, MarkedHeads, shows_heads, to_conllu
from deduce.trees.oracle import oracle_pairs
from deduce.trees.punctuation import COLLINS
from deduce.trees.scoring import evaluate_located
from deduce.trees.search import TreePattern
from deduce.trees.tree import Tree
from deduce.trees.treebank import located_trees


def eval_command(
    options: TreebankOptions,
    gold: Annotated[str, typer.Argument(help="The right trees."), TREEBANK],
    test: Annotated[str, typer.Argument(help="The parser's trees; - for standard input."), TREEBANK],
    max_length: Annotated[int | None, Option("Score only sentences of up to N words.", "N", min=1)] = None,
    parameters: Annotated[
        str | None, Option("Score as evalb does with this parameter file.", "FILE.prm", flag="--evalb"), FILE
    ] = None,
    punctuation: Annotated[
        list[str] | None, Option('The gold tags that do not count, as in "PONCT PU"; "" for none.', "TAGS")
    ] = None,
    splice: Annotated[
        list[str] | None, Option("Replace the phrases with these labels by their children.", "LABEL,...")
    ] = None,
    unlabelled: Annotated[
        bool,
        Option(
            "Compare spans alone. Either file may then have brackets without labels.", alias="--unlabeled"
        ),
    ] = False,
    oracle: Annotated[
        bool, Option("TEST has lists, as parse -k writes them: score the best tree of each.")
    ] = False,
    each: Annotated[bool, Option("Give a score for each sentence.", flag="--by-sentence")] = False,
    as_json: AsJson = False,
) -> None:
    """Score trees against gold trees: labelled precision, recall and F1.

    Example: deduce parse my.model --input dev.mrg | deduce eval dev.mrg -
    """
    if parameters and punctuation is not None:
        raise DeduceError(
            "evalb takes its punctuation from DELETE_LABEL, so --punctuation does not go with --evalb"
        )
    if parameters and (unlabelled or each):
        raise DeduceError(
            "--evalb goes with neither --by-sentence nor --unlabelled; its own parameter for that is LABELED 0"
        )
    if oracle and (parameters or unlabelled):
        raise DeduceError("--oracle chooses by labelled F1, so it goes with neither --evalb nor --unlabelled")
    labels, tags = listed(splice), None if punctuation is None else " ".join(punctuation).split()
    if oracle:
        pair = oracle_pairs(gold, test, options.how(), labels, tags)
    else:
        pair = aligned(gold, test, options.how(), as_evalb=bool(parameters), may_be_unlabelled=unlabelled)
    if labels:
        known = {
            cleaning.category(node.label) for side in pair for _, tree in side for node in tree.subtrees()
        }
        for label in sorted({*labels} - known):
            warn(f"no phrase has the label {label}, so there is nothing to splice")
        pair = [*cleaning.spliced_trees(pair[0], labels)], [*cleaning.spliced_trees(pair[1], labels)]
    if named := set(tags or ()) - COLLINS:
        for tag in sorted(named.difference(*(tree.tags() for _, tree in pair[0]))):
            warn(f"no gold word has the tag {tag}; --punctuation takes tags with spaces between them")
    if parameters:
        settings = read_parameters(parameters, options.encoding)
        everything, short = evalb_located(*pair, settings, max_length)
        fields = {**scores.evalb_json(everything), "up_to_cutoff": scores.evalb_json(short)}
        text = scores.evalb_text(everything, short, settings.cutoff)
    else:
        evaluation = evaluate_located(*pair, max_length, tags, not unlabelled)
        fields = scores.evaluation_json(evaluation, each)
        if each:
            text = scores.sentences_text(evaluation)
        else:
            text = scores.evaluation_text(evaluation, console.columns(), not unlabelled)
    if as_json:
        console.json_line(json_value(fields))
    else:
        console.line(text)


def grep_command(
    options: TreebankOptions,
    pattern: Annotated[str, typer.Argument(help="In tgrep2's notation.")],
    treebanks: Treebanks = None,
    count: Annotated[bool, Option("Print only the number of matches.", alias="-c")] = False,
    clean: Annotated[bool, Option("Search the trees without traces and function tags.")] = False,
    as_json: AsJson = False,
) -> None:
    """Print the subtrees that match a pattern.

    Example: deduce grep 'VP < (PP < (IN < with))' train.mrg --count
    """

    def text(node: Tree | str) -> str:
        return escape(node) if isinstance(node, str) else str(node)

    compiled, total = TreePattern(pattern), 0
    how = options.how()._replace(as_written=options.as_written or not clean)
    with console.progress("trees", wanted=bool(treebanks)) as advance:
        for place, tree in located_trees(treebanks or ["-"], how):
            advance()
            for match in compiled.matches(cleaning.clean(tree) if clean else tree):
                total += 1
                if count:
                    continue
                trees = list(map(text, match.nodes))
                if as_json:
                    names = {name: text(value) for name, value in match.names.items()}
                    where = {"file": place.source, "line": place.line}
                    console.json_line({**where, "tree": trees[0], "trees": trees, "names": names})
                else:
                    console.line("\n".join(trees))
    if count:
        console.line(f'{{"count": {total}}}' if as_json else str(total))


def deps_command(
    options: TreebankOptions,
    treebanks: Treebanks = None,
    head_rules: HeadTable = None,
    model: Annotated[str | None, Option("Use the heads of this model.", "MODEL"), MODEL] = None,
) -> None:
    """Convert trees to dependencies, in CoNLL-U. The heads that parse --heads has marked are kept.

    Example: deduce parse english "Owls hunt voles." | deduce deps
    """
    if model and head_rules:
        raise DeduceError("give --model or --head-rules, not both")
    rules = (
        wrap(load_without_features(model)).head_rules
        if model
        else HeadRules.load(head_rules, options.encoding)
    )
    places, located = itertools.tee(located_trees(treebanks or ["-"], options.how()))
    trees = rules.checking(Tree("") if shows_heads(tree) else cleaning.clean(tree) for _, tree in located)
    for number, (tree, (place, written)) in enumerate(zip(trees, places), 1):
        is_marked = shows_heads(written)
        if (
            dependencies := MarkedHeads(rules).dependencies(written)
            if is_marked
            else rules.dependencies(tree)
        ):
            console.write(to_conllu(dependencies, number))
        else:
            console.note(f"{place}: tree {number} has no words, so that sent_id is left out")
