"""The grammars, models and programs that come with the package."""

import os
from pathlib import Path

from deduce.errors import DeduceError
from deduce.files import reading

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the grammars inside the package; in a checkout they lie beside it.
_FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "grammars"


def paths() -> dict[str, Path]:
    return {
        path.stem: path for path in sorted(_FOLDER.iterdir()) if path.suffix in (".cfg", ".fcfg", ".model")
    }


def programs() -> dict[str, Path]:
    """The rule programs, by their names."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.rules"))}


def _path_of(name: reading.PathLike) -> Path | None:
    return paths().get(os.fspath(name)) or programs().get(os.fspath(name).removesuffix(".rules"))


def description(name: str) -> str:
    """The first line of the grammar's file, or for a model that of its licence."""
    path = (paths() | programs())[name]
    with open(
        path.with_suffix(".LICENSE.txt") if path.suffix == ".model" else path, encoding="utf-8"
    ) as text:
        return text.readline().strip("#\n ")


def files_of(name: str) -> list[reading.PathLike]:
    """The files that a grammar of this name could be read from."""
    return [name, path] if (path := _path_of(name)) and not os.path.isfile(name) else [name]


def resolve(name: reading.PathLike, is_program: bool = False) -> reading.PathLike:
    """The file of that name if there is one, and else the bundled grammar."""
    if name == reading.STANDARD_INPUT or (os.path.exists(name) and not os.path.isdir(name)):
        return name
    if path := _path_of(name):
        return path
    problem = "this is a folder, not a grammar" if os.path.isdir(name) else "no such file"
    if "->" in os.fspath(name):
        problem += ", and in Python, rules as text go to Grammar.from_string"
    elif "<-" in os.fspath(name):
        problem += ", and in Python, a program as text goes to Program.from_string"
    kind, names = (
        ("programs", programs())
        if is_program or os.fspath(name).endswith(".rules")
        else ("grammars", paths())
    )
    raise DeduceError(f"{os.fspath(name)}: {problem}; the bundled {kind} are {', '.join(names)}")
