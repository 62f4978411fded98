"""Trees in other formats."""

import subprocess

from deduce import Tree
from deduce.render.trees import latex
from tests.support import (
    needs_program,
)


@needs_program("pdflatex")
def test_latex_compiles(tmp_path, saved):
    words = ['"', "«", "é", "--", "[", "]", ",", "a=b", *"#$%&_{}\\^~<>|"]
    tree = latex(Tree("S", [*(Tree(word, [word]) for word in words), Tree("E")]))
    saved(rf"\documentclass{{article}}\usepackage{{forest}}\begin{{document}}{tree}\end{{document}}", "t.tex")
    result = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert result.returncode == 0, result.stdout[-800:]
