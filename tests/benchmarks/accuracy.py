"""F1 of trained grammars, and what pruning costs."""

import math
import time

from deduce import Grammar, Parser, clean, evaluate, map_sentences, read_treebank, sweep, train
from deduce.experiments.setting import Setting
from deduce.experiments.sweeps.candidates import default_grid
from deduce.models.pcfg.train import OFF_BY_DEFAULT, REFINEMENTS
from deduce.render.sweep import sweep_text
from deduce.trees.cleaning import splice, with_root
from tests.benchmarks.measure import row
from tests.support import DATA

FILES = {"GUM": "gum/{}.ptb", "CRAFT": "craft/{}.mrg"}
MARKUP = ("CAPTION", "CIT", "HEADING", "TITLE")


def development(corpus, markup=MARKUP):
    trees = (
        splice(with_root(clean(tree)), markup) for tree in read_treebank(DATA / FILES[corpus].format("dev"))
    )
    return [tree for tree in trees if 0 < len(tree.words()) <= 40]


def scored(grammar, corpus, markup=MARKUP):
    """The score on the corpus's development sentences, and how many are parsed a second."""
    parser, gold = Parser(grammar, engine="compiled"), development(corpus, markup)
    parser.parse("warm up").best()
    began = time.perf_counter()
    parses = [parser.parse(tree.words()).best() for tree in gold]
    rate = len(gold) / (time.perf_counter() - began)
    return evaluate(gold, [parse and parse.tree for parse in parses]).total, rate


def trained(task):
    corpus, options = task
    grammar = train(read_treebank(DATA / FILES[corpus].format("train")), **options)
    return *scored(grammar, corpus, markup=()), len(grammar.nonterminals), len(grammar.phrasal)


def f1(scratch):
    for corpus in FILES:
        total = trained((corpus, {}))[0]
        row(
            f"F1 on {corpus} dev, trained on {corpus}",
            f"{total.f1:.2f}, {total.failed} without a parse",
            "≥ 80, none",
            total.f1 >= 80 and not total.failed,
        )
        row(
            f"F1 on {corpus} dev, `english`", f"{scored(Grammar.load('english'), corpus)[0].f1:.2f}", "", None
        )


def pruning(scratch):
    parser, gold = Parser(Grammar.load("english"), engine="compiled"), development("GUM")
    merits = [Setting(beam=10, merit=merit) for merit in ("prior", "inside")]
    rows = list(sweep(parser, gold, default_grid(parser.model, Setting()) + merits))
    for loss, target in ((0.2, 4), (1.0, 10)):
        best = max((r for r in rows if r.f1 >= rows[0].f1 - loss), key=lambda r: r.speedup)
        row(
            f"pruning `english` on GUM dev, within {loss} F1",
            f"{best.speedup:.1f}× ({best.setting})",
            f"≥ {target}×",
            best.speedup >= target,
        )
    print("", sweep_text(rows, None), "", sep="\n")


def training(scratch):
    """Two settings run at a time, so the speeds compare only with each other."""
    settings = {
        f"V={v}, H={h}": {"vertical": v, "horizontal": h} for v in (1, 2, 3) for h in (0, 1, 2, math.inf)
    }
    for name in REFINEMENTS:
        settings[f"with `{name}`" if name in OFF_BY_DEFAULT else f"without `{name}`"] = {
            "add" if name in OFF_BY_DEFAULT else "without": [name]
        }
    settings |= {"`--no-english`": {"english": False}, "`--without all`": {"without": ["all"]}}
    results = map_sentences(
        trained, [(corpus, options) for options in settings.values() for corpus in FILES], jobs=2
    )
    print("\n| setting |" + "".join(f" {corpus} F1 | symbols | rules | sentences/s |" for corpus in FILES))
    print("|---" * 9 + "|")
    for name in settings:
        cells = (
            f" {t.f1:.2f} | {symbols:,} | {rules:,} | {rate:.0f} |"
            for _, (t, rate, symbols, rules) in zip(FILES, results)
        )
        print(f"| {name} |" + "".join(cells), flush=True)
