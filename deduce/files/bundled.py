"""The grammars that come with the package."""

import os
from pathlib import Path

from deduce.errors import DeduceError
from deduce.files import reading

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the grammars inside the package; in a checkout they lie beside it.
_FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "grammars"


def paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.iterdir()) if path.suffix in (".cfg", ".model")}


def description(name: str) -> str:
    """The first line of the grammar's file, or for a model that of its licence."""
    path = paths()[name]
    with open(path if path.suffix == ".cfg" else path.with_suffix(".LICENSE.txt"), encoding="utf-8") as text:
        return text.readline().strip("#\n ")


def files_of(name: str) -> list[reading.PathLike]:
    """The files that a grammar of this name could be read from."""
    return [name, *([paths()[name]] if name in paths() and not os.path.isfile(name) else [])]


def resolve(name: reading.PathLike) -> reading.PathLike:
    """The file of that name if there is one, and else the bundled grammar."""
    if name == reading.STANDARD_INPUT or (os.path.exists(name) and not os.path.isdir(name)):
        return name
    if name in paths():
        return paths()[os.fspath(name)]
    problem = "this is a folder, not a grammar" if os.path.isdir(name) else "no such file"
    if "->" in os.fspath(name):
        problem += ", and in Python, rules as text go to Grammar.from_string"
    raise DeduceError(f"{os.fspath(name)}: {problem}; the bundled grammars are {', '.join(paths())}")
