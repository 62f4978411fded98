"""An option that changes nothing is never passed over in silence."""

import shlex

import pytest

from tests.support import deduce

TREE = "(S (NP (N people)) (VP (V fish)))"


@pytest.mark.parametrize(
    ("command", "idle", "remedy"),
    [
        ("parse fish fish", "--merit prior", "--beam 9"),
        ("parse fish fish", "--retry", "--beam 9"),
        ("parse english Go", "--coarse-score max-marginal", "--coarse-to-fine 0.001"),
        ("parse english Go", "--coarse-levels 2", "--coarse-to-fine 0.001"),
        ("parse fish fish", "--seed 0", "--sample 1"),
        ("parse fish fish", "--bracket-cost 0", "--decode mbr"),
        ("score fish fish", "-k 2", "--semiring k-best"),
        ("chart fish fish", "-k 2", "--semiring k-best"),
        ("sweep fish fish --try rules=earley", "--retry", "--beam 2"),
        ("sweep fish fish --beam 2", "--axis work", "--plot p.png"),
        ("sweep fish fish --try rules=earley", "--merit prior", "--beam 2"),
        ("sweep english Go --beam 2", "--coarse-levels 2", "--coarse-to-fine 0.001"),
    ],
)
def test_an_option_that_needs_another(command, idle, remedy, tmp_path):
    alone, helped = (deduce(*shlex.split(f"{command} {idle} {more}"), cwd=tmp_path) for more in ("", remedy))
    assert (alone.returncode, alone.stderr.count(f"{idle.split()[0]} has no effect")) == (0, 1)
    assert (helped.returncode, "no effect" in helped.stderr) == (0, False)


@pytest.mark.parametrize(
    ("command", "idle"),
    [
        ("count fish people/N --tagged", "--lowercase"),
        ("count fish people/N --tagged", "--tags N"),
        ("count fish", "--strip-punctuation"),
        ("count fish", "--tokenize"),
        ("count fish fish", "--skip-bad"),
        ("count fish", "--split-sentences"),
        ("count fish", "--keep-blank"),
        ("count fish fish --characters", "--tokenize"),
        ("sweep fish --beam 2", "--lowercase"),
        ("sweep fish --beam 2 --gold -", "--input-format text"),
        ("chart fish fish --trace", "--top 2"),
        ("chart fish fish --trace", "--back-pointers"),
        ("chart fish fish --trace", "--internal"),
        ("chart fish fish --trace", "--semiring inside"),
        ("chart fish fish --trace", "--engine compiled"),
        ("chart fish fish --json", "--top 2"),
        ("forest fish fish --html -", "--format dot"),
        ("forest fish fish --html -", "--jobs 2"),
    ],
)
def test_an_option_that_another_overrules(command, idle):
    plain, given = (deduce(*shlex.split(f"{command} {more}"), stdin=TREE) for more in ("", idle))
    assert (plain.returncode, "no effect" in plain.stderr) == (0, False)
    assert (given.returncode, given.stderr.count(f"{idle.split()[0]} has no effect")) == (0, 1)


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        ("train t -o m --no-english --add right-np", "adding right-np has no effect"),
        ("train t -o m --add unary --without unary", "both added and left out"),
        ("train t -o m --without all --head-rules heads", "head rules have no effect"),
        ("eval t t --splice NOPE", "no phrase has the label NOPE"),
        ("eval t t --punctuation N,V", "no gold word has the tag N,V"),
    ],
)
def test_options_of_the_treebank_commands(command, warning, tmp_path):
    (tmp_path / "t").write_text(TREE)
    (tmp_path / "heads").write_text("S left VP")
    result = deduce(*command.split(), cwd=tmp_path)
    assert (result.returncode, warning in result.stderr) == (0, True), result.stderr


def test_a_single_value_that_is_given_twice():
    result = deduce(
        "parse", "fish", "fish people fish", "-k", "1", "-k", "2", "--require", "0-3", "--require", "0-3"
    )
    assert result.stderr == "deduce: warning: -k takes one value, but is given 2 times; only 2 counts\n"
    assert result.stdout.count("\n") == 2
