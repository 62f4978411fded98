"""Documents: against Lark's Earley parser, their growth with the length, and the search for ambiguity."""

import time

from deduce import Document, Grammar, Parser, check_grammar
from tests.benchmarks.measure import best_of, row, run, run_python, tenfold_growth
from tests.support import DATA

STANDARDS = DATA / "standards"
LARK = "import lark, sys; lark.Lark(open(sys.argv[1]).read()).parse(open(sys.argv[2]).read())"
RECURSIONS = {
    "left recursion": "S -> S I | I",
    "right recursion": "S -> I S | I",
    "`*`": "S -> I*",
    "`+`": "S -> I+",
}


def _json_of(size, scratch):
    sample = (STANDARDS / "sample.json").read_text().strip()
    (path := scratch / f"{size}.json").write_text(
        "[\n" + ",\n".join([sample] * -(-size // len(sample))) + "\n]\n"
    )
    return path


def _best(rounds, *contenders):
    """For each, its least seconds and megabytes, after a run that fills the cache."""
    contenders[0]()
    return [
        tuple(map(min, zip(*runs))) for runs in zip(*([work() for work in contenders] for _ in range(rounds)))
    ]


def against_lark(scratch):
    import lark

    cases = [
        (
            "`sample.json` under `json.abnf`",
            "json.abnf",
            "json-by-letter.lark",
            STANDARDS / "sample.json",
            30,
        ),
        ("`json.lark` on 100 KB", "json.lark", "json.lark", _json_of(100_000, scratch), 5),
    ]
    for name, ours, theirs, file, target in cases:
        parser, other, text = (
            Parser(Grammar.load(STANDARDS / ours)),
            lark.Lark((STANDARDS / theirs).read_text()),
            Document.load(file),
        )
        parser.parse(text).best()
        own, slow = best_of(
            2, lambda p=parser, t=text: p.parse(t).best(), lambda p=other, t=text: p.parse(str(t))
        )
        row(
            f"{name}, a tree against Lark's",
            f"{slow / own:.0f}× ({own:.2f} s, {slow:.1f} s)",
            f"≥ {target}×",
            slow >= target * own,
        )
        (own, small), (slow, large) = _best(
            2,
            lambda g=ours, f=file: run("parse", STANDARDS / g, "--document", f),
            lambda g=theirs, f=file: run_python("-c", LARK, STANDARDS / g, f),
        )
        row("the same, whole command", f"{slow / own:.0f}× ({own:.2f} s, {slow:.1f} s)", "", None)
        has_target = target == 30
        row(
            "its peak memory",
            f"{small / large:.2f} ({small:.0f} MB, {large:.0f} MB)",
            "≤ 0.33" * has_target,
            3 * small <= large if has_target else None,
        )


def recursions(scratch):
    files = [scratch / "small", scratch / "large"]
    for file, size in zip(files, (100_000, 1_000_000)):
        file.write_text("ab;" * (size // 3))
    for name, rules in RECURSIONS.items():
        (grammar := scratch / "list.cfg").write_text(f"%characters\n{rules}\nI -> 'a' 'b' ';'")
        parser = Parser(Grammar.load(grammar))
        small, large = (lambda t=text, p=parser: p.parse(t).best() for text in map(Document.load, files))
        small()
        factor, took = tenfold_growth(3, small, large)
        (_, less), (_, more) = (run("parse", grammar, "--document", file) for file in files)
        measured = f"{factor:.1f}× the time ({took:.1f} s), {more / less:.1f}× the memory ({more:.0f} MB)"
        row(f"ten times 100 KB, {name}", measured, "≤ 12×", factor <= 12 and more <= 12 * less)


def megabyte(scratch):
    file = _json_of(1_000_000, scratch)
    for command in ("count", "parse", "ambiguity"):
        run(command, STANDARDS / "json.abnf", "--document", _json_of(100_000, scratch))
        seconds, peak = run(command, STANDARDS / "json.abnf", "--document", file)
        row(f"`{command}` of a megabyte of JSON", f"{peak:,.0f} MB, {seconds:.0f} s", "< 3 GB", peak < 3000)


def ambiguities(scratch):
    dangling = "S -> 'if' '(' 'e' ')' S | 'if' '(' 'e' ')' S 'else' S | 'e' ';'"
    cases = [("the dangling else", Grammar.from_string(dangling), "S")] + [
        (title, Grammar.load(STANDARDS / name).with_start(start), symbol)
        for title, name, start, symbol in [
            ("TOML's array", "toml.abnf", "toml", "array"),
            ("JSON's white space", "json.abnf", "JSON-text", "ws"),
            ("a URI's host", "uri.abnf", "URI", "host"),
            ("an e-mail address", "email.abnf", "addr-spec", "local-part"),
        ]
    ]
    for title, grammar, symbol in cases:
        began = time.perf_counter()
        found = [
            a.text
            for a in check_grammar(grammar, 8).ambiguities
            if symbol in (rule.symbol for rule in a.rules)
        ]
        row(
            f"`check`: {title}",
            f"{found[:1]}, all in {time.perf_counter() - began:.1f} s",
            "found",
            bool(found),
        )
