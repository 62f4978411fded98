import csv
import itertools
import json
import shlex
import time

import pytest
from attrs import evolve
from pytest import approx

from deduce import (
    AStar,
    Beam,
    CoarseToFine,
    DeduceError,
    DeduceWarning,
    Earley,
    Grammar,
    Parser,
    Tree,
    evaluate,
    load,
    sweep,
)
from deduce.experiments.sweeps import results
from deduce.experiments.sweeps import sweep as running
from deduce.experiments.sweeps.pareto import Tolerance
from deduce.experiments.sweeps.results import Row, f1_interval
from deduce.render.sweep import recommendation_text, sweep_text
from deduce.render.sweep_plot import figure_of, strategies
from deduce.search.coarse_to_fine import DEFAULT_LEVELS, Level
from deduce.trees.scoring import Score
from tests.support import deduce, json_lines

FISH = Grammar.load("fish")
SENTENCES = ["fish people fish tanks", "people fish tanks with rods", "people fish", "fish tanks with people"]
# The second-best parses, so that pruning can both gain and lose.
GOLD = [[*itertools.islice(Parser(FISH).parse(sentence), 2)][-1].tree for sentence in SENTENCES]
SPLIT = Grammar.from_string("""
    S -> NP^S VP [1]
    VP -> V NP^VP [0.7] | V [0.3]
    NP^S -> N [0.6] | N N [0.4]
    NP^VP -> N [0.9] | N N [0.1]
    N -> 'fish' [0.5] | 'owls' [0.5]
    V -> 'fish' [1]
""")
NARROW = """
class Narrow:
    def __init__(self, margin=12, unused=None):
        self.margin = margin

    def keep(self, cell):
        return [s for s, score in cell.scores.items() if score >= max(cell.scores.values()) - self.margin]
"""
RIVALS = {
    "beam=2": {"pruning": Beam(2)},
    "threshold=1e-1": {"pruning": Beam(threshold=0.1)},
    "beam=3, merit=inside": {"pruning": Beam(3, merit="inside")},
    "beam=1,retry": {"pruning": Beam(1), "retry": True},
    "rules=earley": {"rules": Earley},
    "agenda=astar,beam=3": {"agenda": AStar(), "pruning": Beam(3)},
    "engine=compiled": {"engine": "compiled"},
}


@pytest.mark.filterwarnings("ignore:.*pruning lost")
def test_settings_do_the_work_and_get_the_f1_that_they_would_alone():
    _, *rows = sweep(Parser(FISH), GOLD, list(RIVALS))
    for row, arguments in zip(rows, RIVALS.values(), strict=True):
        forests = [Parser(FISH, **arguments).parse(sentence) for sentence in SENTENCES]
        trees = [forest.best().tree if forest else None for forest in forests]
        assert row.items == sum(forest.stats.popped for forest in forests), row.setting
        assert row.hyperedges == sum(forest.stats.hyperedges for forest in forests)
        assert row.f1 == approx(evaluate(GOLD, trees).total.f1)
    assert len({row.hyperedges for row in rows}) > 5 and len({row.f1 for row in rows}) > 1


def test_a_row_s_options_can_be_pasted(tmp_path):
    (tmp_path / "mine.py").write_text(NARROW)
    (tmp_path / "in.txt").write_text("\n".join(SENTENCES))
    tries = ["--try", "pruner=mine:Narrow(0.5, unused='a,b'),beam=4", "--try", "threshold=0.012345678"]
    rows = json_lines(
        "sweep", "fish", "-i", "in.txt", *tries, "--merit", "prior", "--rules", "earley", cwd=tmp_path
    )
    assert rows[1]["setting"] == "beam 4, merit prior, Narrow(0.5, unused='a,b')"
    for row in rows:
        alone = json_lines(
            "parse", "fish", "-i", "in.txt", "--stats", *shlex.split(row["options"]), cwd=tmp_path
        )
        assert sum(answer["stats"]["hyperedges"] for answer in alone) == row["hyperedges"]
    assert len({row["hyperedges"] for row in rows}) == 3


def test_a_setting_may_be_text_a_mapping_or_pruners():
    settings = [
        "beam=2,rules=earley",
        {"beam": 2, "rules": Earley},
        {"pruner": Beam(2), "rules": "earley"},
        [Beam(2)],
    ]
    _, *rows = sweep(Parser(FISH, rules=Earley), SENTENCES, settings)
    assert len({(row.items, row.hyperedges, row.search_errors) for row in rows}) == 1
    assert len({row.setting for row in rows}) == 4
    assert [row.options for row in rows] == ["--beam 2 --rules earley", None, None, None]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("bean=3", "'bean' is unknown.* beam, threshold, merit, coarse-to-fine.* engine"),
        ("beam=3,5", "5 has no key"),
        ("beam=3,beam=5", "given twice"),
        ("beam=0.5", "whole number"),
        ("beam", "needs a value"),
        ("", "unknown"),
        ("retry=perhaps", "true or false"),
        ("beam=0", "with --beam 0: the beam must"),
        ("coarse-to-fine=0.1,coarse-levels=3", "1 or 2"),
        ("pruner=deduce:Beam(size=open('x'))", "arguments must be numbers"),
        ("pruner=deduce:Beam(width=3)", "width"),
    ],
)
def test_bad_settings(setting, message):
    with pytest.raises(DeduceError, match=message):
        list(sweep(Parser(FISH), SENTENCES, [setting]))


@pytest.mark.parametrize("setting", [{"beam": 2.5}, {"beam": [2, 3]}, {"beam": True}, {"pruner": int}])
def test_bad_mappings(setting):
    with pytest.raises(DeduceError):
        list(sweep(Parser(FISH), SENTENCES, setting))


@pytest.mark.filterwarnings("ignore:beam 1")
def test_earlier_searches_count_as_coarse_work():
    settings = ["beam=1", "beam=3", "beam=1,retry", "beam=3,agenda=astar"]
    _, lost, found, retried, astar = sweep(Parser(FISH), SENTENCES[0], settings)
    assert (lost.failures, found.failures) == (1, 0)
    assert (retried.hyperedges, retried.coarse_hyperedges) == (found.hyperedges, lost.hyperedges)
    assert astar.coarse_hyperedges == found.hyperedges


def test_tags_are_kept_and_failures_are_named():
    details = []
    with pytest.warns(DeduceWarning, match="no parse of 1 sentence; the first: word 2, 'fissh'"):
        list(
            sweep(
                Parser(FISH), [[("people", "V"), "fish"], "people fissh"], "beam=9", on_detail=details.append
            )
        )
    assert [(d.status, d.tree) for d in details[2:]] == [
        ("ok", "(S (VP (V people) (NP (N fish))))"),
        ("unknown-word", None),
    ]


def test_lists_add_up():
    lists = [
        "--beam",
        "2,3",
        "--beam",
        "4",
        "--merit",
        "prior",
        "--merit",
        "inside",
        "--try",
        "beam=9,merit=context",
    ]
    names = [row["setting"] for row in json_lines("sweep", "fish", SENTENCES[0], *lists)]
    grid = [f"beam {size}, merit {merit}" for size in (2, 3, 4) for merit in ("prior", "inside")]
    assert names == ["exhaustive", *grid, "beam 9"]


@pytest.mark.parametrize("engine", ["agenda", "compiled"])
def test_coarse_passes_have_their_own_count(engine):
    words = "owls fish fish fish"
    exact, row = sweep(Parser(SPLIT, engine=engine), [words], ["coarse-to-fine=0.2"])
    coarse = Parser(Level()(SPLIT), engine=engine).parse(words).stats
    assert (exact.coarse_items, row.coarse_items, row.coarse_hyperedges) == (
        0,
        coarse.popped,
        coarse.hyperedges,
    )
    assert (
        row.hyperedges
        == Parser(SPLIT, engine=engine, pruning=CoarseToFine(0.2)).parse(words).stats.hyperedges
    )


def test_a_setting_has_the_levels_and_score_of_coarse_to_fine():
    english, words = Parser(load("english"), engine="compiled"), "The dog saw a cat in the garden ."
    _, one, two = sweep(
        english,
        [words],
        ["coarse-to-fine=1e-3", "coarse-to-fine=1e-3,coarse-levels=2,coarse-score=max-marginal"],
    )
    alone = evolve(english, pruning=CoarseToFine(1e-3, DEFAULT_LEVELS, "max-marginal")).parse(words)
    assert (two.hyperedges, two.setting) == (
        alone.stats.hyperedges,
        "coarse-to-fine 0.001, max-marginal, 2 levels",
    )
    assert two.coarse_items > one.coarse_items


def test_the_interval_of_a_setting_that_cuts_nothing_is_exactly_zero():
    _, wide, narrow = sweep(Parser(FISH), GOLD, ["beam=999", "beam=1"])
    assert (wide.f1_change, wide.f1_change_low, wide.f1_change_high) == (0, 0, 0)
    assert narrow.f1_change_low < narrow.f1_change < narrow.f1_change_high <= 0


def test_the_interval_is_paired_and_as_wide_as_theory_says():
    """Every sentence has ten brackets, so F1 is a mean, and 100 of 400 sentences lose two: 5 ± 1.96 * 0.433."""
    theirs = [Score(2 + number % 9, 10, 10) for number in range(400)]
    ours = [evolve(score, matched=score.matched - 2 * (number < 100)) for number, score in enumerate(theirs)]
    assert f1_interval(ours, theirs) == approx((-5.85, -4.15), abs=0.08)


class Clocked:
    """A pruner that keeps all, notes when it is used, and moves a clock on."""

    now, turns = 0.0, []

    def __init__(self, *seconds):
        self.seconds = itertools.chain(seconds, itertools.repeat(seconds[-1]))

    def keep(self, cell):
        if len(cell.sentence) == 5 and (cell.start, cell.end) == (0, 1):
            Clocked.now += next(self.seconds)
            Clocked.turns.append(self)
        return cell.scores


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: Clocked.now)
    monkeypatch.setattr(Clocked, "turns", [])


def test_a_row_has_the_median_and_the_range_of_its_repeats(clock):
    _, row = sweep(Parser(FISH), SENTENCES[1:2], [[Clocked(9, 1, 2, 4, 3)]], repeats=5)
    assert (row.seconds, row.seconds_low, row.seconds_high, row.repeats) == (3, 1, 9, 5)


def test_settings_take_turns(clock, monkeypatch):
    monkeypatch.setattr(running, "_SENTENCES_A_TURN", 1)
    a, b = Clocked(1), Clocked(1)
    list(sweep(Parser(FISH), SENTENCES[1:2] * 3, [[a], [b]], repeats=2))
    assert Clocked.turns[6:] == [a, b, a, b, b, a]


def test_a_far_slower_setting_is_timed_once(clock):
    with pytest.warns(DeduceWarning, match="only once"):
        rows = list(sweep(Parser(FISH), SENTENCES[1:2], [[Clocked(100)], [Clocked(5)]]))
    assert [row.repeats for row in rows] == [3, 1, 3]


def test_an_interrupted_sweep_yields_what_it_has():
    calls, rows = itertools.count(1), []

    def interrupt():
        if next(calls) > 2 * len(SENTENCES):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rows.extend(sweep(Parser(FISH), SENTENCES, ["beam=2", "beam=3"], on_sentence=interrupt))
    assert [(row.setting, row.repeats) for row in rows] == [("exhaustive", 1), ("beam 2", 1)]


def made_up(name, seconds, errors=0, change=None):
    f1 = None if change is None else 80 + change
    times = {"seconds_low": seconds * 0.9, "seconds_high": seconds * 1.1, "repeats": 3}
    return Row(
        name,
        seconds,
        8 / seconds,
        1,
        int(seconds * 1000),
        errors,
        0,
        1.0,
        f1,
        200,
        change,
        change,
        change,
        **times,
    )


@pytest.mark.parametrize(("tolerance", "best"), [(None, "b"), (0, "a"), ("0.5", "c"), (9, "d")])
def test_the_fastest_within_a_tolerance_of_f1(tolerance, best):
    changes = {"exhaustive": 0.0, "a": 0.1, "b": -0.2, "c": -0.5, "d": -3.0}
    rows = [made_up(name, 8 / 2**number, 99, change) for number, (name, change) in enumerate(changes.items())]
    assert Tolerance.of(tolerance).ranked(rows)[0].setting == best


@pytest.mark.parametrize(
    ("tolerance", "best"), [(None, "b"), (0, "exhaustive"), (1, "a"), ("5%", "c"), ("4%", "b")]
)
def test_the_fastest_within_a_tolerance_of_errors(tolerance, best):
    errors = {"exhaustive": 0, "a": 1, "b": 2, "c": 10}
    rows = [made_up(name, 8 / 2**number, count) for number, (name, count) in enumerate(errors.items())]
    assert Tolerance.of(tolerance).ranked(rows)[0].setting == best


def test_a_recommendation_goes_by_the_interval_and_names_its_doubts():
    lucky = evolve(made_up("beam 4", 1, 0, 0.39), f1_change_low=-0.9, f1_change_high=1.5)
    bad = evolve(made_up("beam 3", 0.5, 0, -3.0), f1_change_high=-0.3)
    best = evolve(made_up("beam 5", 2, 0, -0.1), options="--beam 5")
    rows = [bad, lucky, best, made_up("beam 6", 2.1, 0, 0.0)]
    rows = [evolve(row, undecided=Tolerance().is_undecided(row)) for row in rows]
    text = recommendation_text([made_up("exhaustive", 8, 0, 0.0), *rows], Tolerance())
    assert text.endswith("Options: --beam 5")
    assert "4.0 times as fast" in text and "overlap those of: beam 6." in text
    assert "too few to tell whether these cheaper settings would do: beam 4 (-0.90 to +1.50)." in text
    assert "too few to tell whether it loses more on others; that takes about 300." in text
    assert not Tolerance().is_undecided(evolve(best, sentences=300))


def test_a_baseline_of_ones_own():
    first, same, narrow = sweep(Parser(FISH), SENTENCES, ["beam=3", [Beam(3)], "beam=1"], baseline="beam=3")
    assert (first.setting, first.search_errors, first.speedup, same.search_errors) == ("beam 3", 0, 1, 0)
    assert narrow.search_errors == narrow.failures - first.failures > 0
    assert (
        "beam 3 does the least work"
        in deduce("sweep", "fish", SENTENCES[0], "--baseline", "beam=3", "--beam", 9).stdout
    )


def test_a_pruned_baseline_retries_and_is_said_to_be_poor():
    arguments = ["sweep", "fish", SENTENCES[0], "--baseline", "beam=1", "--beam", 9]
    assert "beam 9 does clearly better" in deduce(*arguments).stdout
    assert [row["failures"] for row in json_lines(*arguments, "--retry")] == [0, 0]


def test_given_tags(saved):
    tree = Tree.from_string("(S (VP (V people) (NP (N fish))))")  # the parser prefers NP VP
    assert [next(sweep(Parser(FISH), [tree], [], tagged=tagged)).f1 for tagged in (False, True)] == approx(
        [100 / 3, 100]
    )
    items = Parser(FISH).parse("people fish", tags=["V", "N"]).stats.popped
    for source in (
        ["--gold", saved(str(tree), "t.mrg")],
        ["--input", saved(str(tree), "t.mrg")],
        ["people/V fish/N"],
    ):
        assert json_lines("sweep", "fish", *source, "--tagged", "--beam", 9)[0]["items"] == items


class Cubic:
    """A pruner that keeps all, and moves a clock on by the cube of the sentence's length."""

    def __init__(self, factor):
        self.factor = factor

    def allow(self, words):
        Clocked.now += self.factor * len(words) ** 3
        return {}


def test_the_time_left_is_about_right_and_a_long_sweep_says_so_at_once(clock, monkeypatch):
    monkeypatch.setattr("deduce.limits.clock", lambda: Clocked.now)
    sentences = ["fish " * (4 + number % 17) for number in range(40)]
    quick, slow = (f"pruner=tests.experiments.test_sweeps:Cubic({factor})" for factor in (0.0001, 0.005))
    monkeypatch.setattr("deduce.plugins.find", lambda *_: Cubic)
    experiment, ends = running.Sweep(Parser(FISH), sentences, [quick], baseline=slow), []
    began = Clocked.now
    with pytest.warns(DeduceWarning) as said:
        list(
            experiment.run(
                1, None, lambda: ends.append((Clocked.now, Clocked.now + experiment.seconds_left()))
            )
        )
    whole = Clocked.now - began
    assert ends[0][0] - began < 0.03 * whole
    assert [end - began for _, end in ends] == approx([whole] * len(ends), rel=0.05)
    assert f"about {whole / 60:.0f} minutes" in str(said[0].message)
    assert f"--baseline '{quick}'" in str(said[0].message)


def test_the_plot_has_error_bars():
    row = evolve(made_up("beam 5", 2, 0, -1.0), f1_change_low=-1.5, f1_change_high=-0.25)
    without_gold = [made_up("exhaustive", 8), made_up("beam 5", 2, 20)]
    for rows, ends in (
        ([made_up("exhaustive", 8, 0, 0.0), row], [78.5, 79.75]),
        (without_gold, [85.06, 93.43]),
    ):
        [axes] = figure_of(rows).axes
        assert approx(ends, abs=0.01) in [
            list(line.get_ydata()) for line in axes.lines if set(line.get_xdata()) == {2}
        ]


def test_a_toy_sweep_says_so_and_goes_by_work(monkeypatch):
    result = deduce("sweep", "fish", "people fish", "--beam", "1,3,99")
    assert "too small to compare" in result.stderr and "least work" in result.stdout
    quick, slow = (evolve(made_up(name, 0.01), too_quick=True) for name in ("quick", "slow"))
    assert Tolerance().ranked([evolve(slow, hyperedges=1, seconds=2), quick])[0] == quick
    monkeypatch.setattr(results, "LEAST_SECONDS", 0)
    assert not next(sweep(Parser(FISH), SENTENCES, [])).too_quick


def test_details_add_up_to_the_rows_and_lead_to_explanations(tmp_path):
    (tmp_path / "gold.mrg").write_text("".join(f"\n{tree}\n" for tree in GOLD))
    arguments = ["--gold", "gold.mrg", "--beam", "2", "--details", "details", "--csv", "rows"]
    rows = json_lines("sweep", "fish", *arguments, cwd=tmp_path)
    details = list(map(json.loads, (tmp_path / "details").read_text().splitlines()))
    assert [(d["setting"], d["line"]) for d in details] == [
        (r["setting"], n) for r in rows for n in (2, 4, 6, 8)
    ]
    lost = [detail for detail in details if detail["search_error"]]
    assert len(lost) == rows[1]["search_errors"] > 0
    assert sum(detail["hyperedges"] for detail in details) == sum(row["hyperedges"] for row in rows)
    explained = json_lines(
        "parse", "fish", "--beam", "2", "--explain", stdin="\n".join(d["input"] for d in lost)
    )
    assert all(answer["explanation"]["lost"] for answer in explained) and len(explained) == len(lost)
    assert next(csv.reader((tmp_path / "rows").open())).index("pareto") == 10


def test_a_narrow_terminal_gets_two_tables():
    rows = list(sweep(Parser(FISH), GOLD, ["beam=12,threshold=1e-4"]))
    narrow, wide = sweep_text(rows, 80), sweep_text(rows, None)
    assert max(map(len, narrow.splitlines())) <= 80 and sweep_text(rows, 30) == narrow
    assert (narrow.count("beam 12, threshold 0.0001"), wide.count("beam 12, threshold 0.0001")) == (2, 1)


def test_strategies_are_settings_that_differ_in_their_numbers():
    names = [
        "beam 20",
        "beam 5",
        "beam 5, merit prior",
        "coarse-to-fine 1e-05, 2 levels",
        "coarse-to-fine 0.1, 2 levels",
    ]
    found = strategies([made_up(name, 1) for name in [*names, "Top3(k=2)", "Top3(k=1)"]])
    assert {name: [label for label, _ in members] for name, members in found.items()} == {
        "beam …": ["5", "20"],
        "beam 5, merit prior": ["beam 5, merit prior"],
        "coarse-to-fine …, 2 levels": ["1e-05", "0.1"],
        "Top3(k=…)": ["1", "2"],
    }
    grid = [made_up(f"beam {size}, threshold {t}", 1) for size in (5, 9) for t in (0.1, 0.2)]
    assert list(strategies(grid)) == ["beam …, threshold 0.1", "beam …, threshold 0.2"]


@pytest.mark.parametrize("axis", ["time", "work"])
def test_no_labels_overlap_in_a_crowd(axis):
    crowd = [
        made_up(f"{kind} {n}", 1 + n % 3 / 100, 0, -n % 2 / 100)
        for kind in ("beam", "$a$")
        for n in range(12)
    ]
    [axes] = figure_of(
        [made_up("exhaustive", 8, 0, 0.0), made_up("beam 99", 0.1, 0, -9.0), *crowd], axis
    ).axes
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) == 26
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert sorted(len(line.get_xdata()) for line in axes.lines)[-2:] == [12, 13]
    assert (max(axes.get_xlim()) > 1000) == (axis == "work")
