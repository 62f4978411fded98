"""Matching tokens against patterns. Python's own `re` cannot be stopped in time, so this uses `regex`."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator
from typing import Any

import regex

from deduce import limits
from deduce.errors import DeduceError
from deduce.grammar.rule import Pattern, Word

_STRUCTURE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^]\\])*\]|\{(\d+)(?:,\d*)?\}|.", re.DOTALL)
_ATOM = re.compile(
    r"""\\(?:x\w\w|u\w{4}|U\w{8}|[pPN]\{[^}]*\}|0[0-7]{0,2}|.) | \[\^?\]?(?:\[:\^?\w+:\]|\\.|[^]\\])*\]
    | \(\?<?[=!] | .""",
    re.VERBOSE | re.DOTALL,
)
_LOOKS_FURTHER = re.compile(r"\(\?[=!]|\\[ZbB]|\$")
_NEEDS_CONTEXT = re.compile(r"\(\?<?=|\\[bB]|\(\?!.*?(?:\$|\\Z)|\(\?<!\^")


@functools.lru_cache(4096)
def compiled(pattern: Pattern) -> "regex.Pattern[str]":
    limits.EXPANSION.check(_unrolled_size(pattern), f"the pattern {pattern[:40]}")
    try:
        return regex.compile(pattern[1:-1], regex.DOTALL)
    except (regex.error, ArithmeticError, LookupError, RecursionError, ValueError) as error:
        raise DeduceError(f"this is no regular expression: {error}") from None


def _unrolled_size(pattern: str) -> int:
    """A pattern's size once `regex` has written out the least number of each repetition, as it compiles."""
    sizes, last = [0], 0
    for match in _STRUCTURE.finditer(pattern):
        if match.group() == "(":
            sizes.append(0)
            continue
        if match.group(1):
            times = int(match.group(1)[:10])
            added, last = last * max(times - 1, 0), last * times
        else:
            added = last = sizes.pop() if match.group() == ")" and len(sizes) > 1 else 1
        sizes[-1] += added
    return sum(sizes)


def _in_time(pattern: Pattern, method: Callable[..., Any], *arguments: Any, partial: bool = False) -> Any:
    """What a method of a compiled pattern gives, under the time limit."""
    while True:
        limits.check_time()
        try:
            return method(*arguments, partial=partial, timeout=limits.seconds_left())
        except TimeoutError:
            continue  # its clock is not ours, which now has the last word
        except MemoryError:
            raise DeduceError(
                f"the pattern {pattern[:40]} runs out of memory; a part of it may call itself before it takes a letter"
            ) from None


def matches(pattern: Pattern, text: str, partial: bool = False) -> bool:
    """Whether a pattern matches all of a text, or if `partial`, could match a longer one that begins so."""
    return bool(_in_time(pattern, compiled(pattern).fullmatch, text, partial=partial))


def match_end(pattern: Pattern, text: str, start: int) -> int:
    """Where a pattern's match ends, at some place in a text. Without a match, that is the same place."""
    found = _in_time(pattern, compiled(pattern).match, text, start)
    return found.end() if found else start


def match_lengths(pattern: Pattern, text: str, start: int) -> Iterator[int]:
    """The lengths of all the words that the pattern matches from some place in a text."""
    can_stop_early = not _LOOKS_FURTHER.search(pattern)
    for end in range(start + 1, len(text) + 1):
        if matches(pattern, text[start:end]):
            yield end - start
        elif can_stop_early and not matches(pattern, text[start:end], partial=True):
            return


def can_begin(pattern: Pattern, letter: str) -> bool:
    """Whether a match might begin with this letter."""
    return bool(_NEEDS_CONTEXT.search(pattern)) or matches(pattern, letter, partial=True)


def is_one_letter(pattern: Pattern) -> bool:
    """Whether a pattern is a single letter or class of letters."""
    return len(atoms := _ATOM.findall(pattern[1:-1])) == 1 and atoms[0] not in (r"\X", r"\R")


@functools.lru_cache(4096)
def can_hold(pattern: Pattern, letter: str) -> bool:
    """Whether some part of the pattern, other than a look-ahead or look-behind, takes this letter."""
    is_lookaround: list[bool] = []  # for each open group
    for atom in _ATOM.findall(pattern[1:-1]):
        if atom[0] == "(":
            is_lookaround.append(len(atom) > 1)
        elif atom == ")":
            del is_lookaround[-1:]
        elif not any(is_lookaround):
            with contextlib.suppress(regex.error):  # an operator is no pattern by itself
                if regex.fullmatch(atom, letter, regex.DOTALL):
                    return True
    return False


def readable(pattern: Pattern) -> str:
    """A pattern for a message: a word that may be in any case as that word, and else with fewer escapes."""
    if keyword := re.fullmatch(r"/\(\?i:((?:\w|\\x\w\w)+)\)/", pattern):
        return str(Word(re.sub(r"\\x(\w\w)", lambda code: chr(int(code[1], 16)), keyword[1])))

    def plain(escape: re.Match[str]) -> str:
        letter = chr(int(escape[1], 16)) if escape[1] else "\\"
        return letter if letter in "!\"#%&',:;<=>@_`~" else escape[0]

    text = re.sub(
        r"\\\\|\\x([0-9a-f]{2})", plain, re.sub(r"^/\(\?p\)(.*)/|^/\(\?-s:(.*)\)/", r"/\1\2/", pattern)
    )
    return text if len(text) <= 60 else text[:56] + "…/"
