"""Finding code by name: a user's `module:name`, our optional extras, and renderers."""

import importlib
import importlib.machinery
import os
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from deduce.errors import DeduceError

_user_packages: set[str] = set()
"""The packages that the user has named, which may be installed like any library."""


def names_code(name: str) -> bool:
    """Whether a name has the form `module:name` or `path.py:name`, perhaps with arguments."""
    return bool(re.fullmatch(r"([\w.]+|.+\.py):\w+", _split_call(name)[0]))


def _split_call(name: str) -> tuple[str, str]:
    """The parts of `module:name(arguments)`. The second may be empty."""
    match = re.fullmatch(r"(.+?:\w+)(\(.*\))", name)
    return (match.group(1), match.group(2)) if match else (name, "")


def _literal_arguments(text: str) -> tuple[list[object], dict[str, object]]:
    """The arguments in `(8, mode='a')`. They must be literals, so that a command line is not a program."""
    import ast

    try:
        call: Any = ast.parse(f"f{text}", mode="eval").body
        named = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
        return list(map(ast.literal_eval, call.args)), named
    except (AttributeError, SyntaxError, ValueError):
        raise ValueError(
            "its arguments must be numbers, quoted strings and the like, as in (8, mode='a')"
        ) from None


def _import_path(module_name: str) -> tuple[str, str]:
    """The folder to add to Python's path, and the name to import."""
    if module_name.endswith(".py"):
        return str(Path(module_name).resolve().parent), Path(module_name).stem
    return os.getcwd(), module_name


def source_files(name: str) -> list[str]:
    """The file that `module:name` would be read from, if it names one. Nothing is imported."""
    if not names_code(name):
        return []
    folder, module_name = _import_path(_split_call(name)[0].rpartition(":")[0])
    spec, folders = None, [*sys.path, folder]
    for part in module_name.split("."):
        spec = importlib.machinery.PathFinder.find_spec(part, folders)
        folders = list(spec.submodule_search_locations or ()) if spec else []
    return [spec.origin] if spec and spec.origin else []


def find(name: str, built_in: Mapping[str, object], kind: str) -> Any:
    """A built-in by its name, or a user's own by `module:name` or `path/to/module.py:name`."""
    if name in built_in:
        return built_in[name]
    module_name, _, attribute = name.rpartition(":")
    if not module_name:
        raise DeduceError(f"unknown {kind} {name!r}; give {', '.join([*built_in, 'module:name'])}")
    if name.count("(") > name.count(")"):
        raise DeduceError(f"the {kind} {name} lacks a closing bracket")
    folder, module_name = _import_path(module_name)
    if folder not in sys.path:
        sys.path.append(folder)
    _user_packages.add(module_name.partition(".")[0])
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        cause = user_code_error(error) or f"{type(error).__name__}: {error}"
        raise DeduceError(f"cannot import the {kind} {name}: {cause}") from error
    if not hasattr(module, attribute):
        raise DeduceError(f"cannot find the {kind} {name}: {module_name} has no {attribute!r}")
    return getattr(module, attribute)


def instance(name: Any, built_in: Mapping[str, object], kind: str, needs: tuple[str, ...]) -> Any:
    """Like `find`, but a class is called, with any `(arguments)`. The result must have the attributes `needs`.

    In place of a name, it takes the thing itself.
    """
    target, arguments = _split_call(name) if isinstance(name, str) else ("", "")
    found = find(target, built_in, kind) if isinstance(name, str) else name
    try:
        by_position, by_name = _literal_arguments(arguments or "()")
        made = found(*by_position, **by_name) if arguments or isinstance(found, type) else found
    except (TypeError, ValueError) as error:
        advice = "" if arguments else f"; give its arguments, as in '{name}(8)', or name an instance"
        raise DeduceError(f"cannot make the {kind} {name}: {error}{advice}") from error
    if missing := [attribute for attribute in needs if not hasattr(made, attribute)]:
        raise DeduceError(f"{name} is not a {kind}: it lacks {', '.join(missing)}")
    return made


def features_named(names: Iterable[str] | None) -> list[Any]:
    """A reranker's features of the user's own."""
    return [instance(name, {}, "feature", ("features",)) for name in names or ()]


def user_code_error(error: BaseException) -> str | None:
    """An exception as a message, with the line of the user's own code that raised it. None if there is no such line."""
    import traceback

    if attached := vars(error).get("_user_code_error"):
        return str(attached)
    frames = [*traceback.walk_tb(error.__traceback__)][1:]  # the first is that of whoever caught it
    for frame, line in reversed(frames):
        if _is_user_code(frame.f_globals):
            cause = traceback.format_exception_only(error)[0].strip()
            return f"{frame.f_code.co_filename}:{line}: your {frame.f_code.co_qualname} raised {cause}"
    return None


def attach_user_code_error(error: BaseException) -> None:
    """Keep the message of `user_code_error` with an exception, which loses its traceback on the way from a worker."""
    vars(error)["_user_code_error"] = user_code_error(error)


def _is_user_code(module: Mapping[str, Any]) -> bool:
    import site

    package, file = str(module.get("__name__")).partition(".")[0], module.get("__file__")
    if package == "deduce" or package in sys.stdlib_module_names or not file:
        return False
    libraries = [*site.getsitepackages(), site.getusersitepackages()]
    return package in _user_packages or not any(map(Path(file).is_relative_to, libraries))


def require_extra(module: str, purpose: str, extra: str) -> ModuleType:
    return require(module, purpose, f".[{extra}]", ", in a clone of deduce")


def require(module: str, purpose: str, requirement: str, where: str = "") -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DeduceError(
            f'{purpose} needs {module.split(".")[0]}: pip install "{requirement}"{where}'
        ) from None


def drawn_by(module: str, function: str, value: object) -> str:
    """A value's markup for a notebook. The renderer is found by name, since it is in a later layer."""
    markup: str = getattr(importlib.import_module(f"deduce.render.{module}"), function)(value)
    return markup
