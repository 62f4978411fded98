"""Text that stays text in LaTeX."""

import re

from deduce.render.values import printable

_SIGNS = {"←": "leftarrow", "×": "times", "⊗": "otimes", "✓": "surd", "·": "cdot", "ε": "varepsilon"}
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        **{character: f"{{{character}}}" for character in "[]"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # LaTeX's default encoding has a straight quote only in its typewriter font, and lacks the others.
        '"': r"\texttt{\char34}",
        **{c: rf"{{\fontencoding{{T1}}\selectfont {c}}}" for c in "«»‹›„‚ÐðÞþŊŋĐđĄąĘęĮįŲų"},
        **{c: rf"\ensuremath{{\{name}}}" for c, name in _SIGNS.items()},
    }
)


_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[`!?])(?=`)|(?<=')(?=')")


def latex_text(text: str) -> str:
    return _LIGATURE.sub("{}", printable(text).translate(_LATEX))
