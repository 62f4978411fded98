"""A mistake in the user's own code is reported with its file and line."""

import pytest

from tests.support import deduce

MINE = """\
from deduce import CKY

class Pruner:
    def keep(self, cell):
        return self.chosen(cell)
    def chosen(self, cell):
        return cell.scores["nothing"]

class Semiring:
    zero, one, plus, times = 0, 1, max, min
    def lift(self, logweight, rule):
        return 1 / 0

class Rules(CKY):
    def axioms(self):
        raise ValueError("not yet")

class Model:
    def forest(self, words, constraints, search):
        return words.split()

class Forgetful:
    def keep(self, cell):
        pass
"""


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("parse fish --pruner mine:Pruner", "mine.py:7: your Pruner.chosen raised KeyError: 'nothing'"),
        ("parse fish --pruner mine:Pruner --engine compiled --json", "mine.py:7: your Pruner.chosen"),
        ("sweep fish --pruner mine:Pruner", "mine.py:7: your Pruner.chosen"),
        ("sweep fish --pruner mine:Pruner --jobs 2", "mine.py:7: your Pruner.chosen"),
        ("score fish --semiring mine:Semiring", "mine.py:12: your Semiring.lift raised ZeroDivisionError"),
        ("count fish --rules mine:Rules", "mine.py:16: your Rules.axioms raised ValueError: not yet"),
        ("count mine:Model", "mine.py:20: your Model.forest raised AttributeError"),
        ("count fish --pruner mine:Forgetful", "Forgetful.keep must return the symbols that stay, not None"),
        ("count fish --pruner broken:Pruner", "broken.py:2: your <module> raised NameError"),
    ],
)
def test_an_exception_names_the_user_s_line(command, message, saved, tmp_path):
    saved(MINE, "mine.py"), saved("\nnothing", "broken.py")
    result = deduce(*command.split(), stdin="people fish", cwd=tmp_path)
    assert (result.returncode, message in result.stderr, "Traceback" in result.stderr) == (2, True, False)


def test_a_fault_of_ours_keeps_its_traceback(monkeypatch):
    monkeypatch.setattr("deduce.forest.forest.Forest.count_readings", None)
    with pytest.raises(TypeError):
        deduce("count", "fish", "fish")
