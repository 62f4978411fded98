"""POSIX's character classes, which tgrep2's regular expressions have and Python's lack."""

import re
import string
import unicodedata
from collections.abc import Callable

_CLASSES: dict[str, Callable[[str], bool]] = {
    "alnum": str.isalnum,
    "alpha": str.isalpha,
    "blank": lambda c: c == "\t" or unicodedata.category(c) == "Zs",
    "cntrl": lambda c: unicodedata.category(c) == "Cc",
    "digit": string.digits.__contains__,
    "graph": lambda c: c.isprintable() and not c.isspace(),
    "lower": str.islower,
    "print": str.isprintable,
    "punct": lambda c: unicodedata.category(c)[0] in "PS",
    "space": str.isspace,
    "upper": str.isupper,
    "xdigit": string.hexdigits.__contains__,
}
_CLASS = re.compile(r"\[:(\w+):\]")
_ESCAPE_OR_SET = re.compile(rf"\\.|\[\^?\]?(?:{_CLASS.pattern}|\\.|[^\]\\])*+\]")
_CHARACTERS = 0x32400  # all planes with letters in them


def without_posix_classes(expression: str) -> str:
    """Each `[:upper:]` in a set of characters becomes the ranges that it stands for, in any alphabet."""
    return _ESCAPE_OR_SET.sub(lambda found: found[0][0] + _CLASS.sub(_ranges, found[0][1:]), expression)


def _ranges(found: re.Match[str]) -> str:
    if found[1] not in _CLASSES:
        raise ValueError(f"there is no class {found[0]}; POSIX has {', '.join(_CLASSES)}")
    members = bytes(map(_CLASSES[found[1]], map(chr, range(_CHARACTERS))))
    return "".join(rf"\U{run.start():08x}-\U{run.end() - 1:08x}" for run in re.finditer(b"\x01+", members))
