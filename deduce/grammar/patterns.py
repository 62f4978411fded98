"""Matching tokens against patterns. Python's own `re` cannot be stopped in time, so this uses `regex`."""

import contextlib
import functools
import re
from collections.abc import Iterator

import regex

from deduce import limits
from deduce.errors import DeduceError
from deduce.grammar.rule import Pattern

_STRUCTURE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^]\\])*\]|\{(\d+)(?:,\d*)?\}|.", re.DOTALL)
_ATOM = re.compile(
    r"""\\(?:x\w\w|u\w{4}|U\w{8}|[pPN]\{[^}]*\}|0[0-7]{0,2}|.) | \[\^?\]?(?:\[:\^?\w+:\]|\\.|[^]\\])*\]
    | \(\?<?[=!] | .""",
    re.VERBOSE | re.DOTALL,
)
_LOOKS_FURTHER = re.compile(r"\(\?[=!]|\\[ZbB]|\$")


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


def matches(pattern: Pattern, text: str, partial: bool = False) -> bool:
    """Whether a pattern matches all of a text, or if `partial`, could match a longer one that begins so."""
    while True:
        limits.check_time()
        try:
            return bool(compiled(pattern).fullmatch(text, partial=partial, timeout=limits.seconds_left()))
        except TimeoutError:
            continue  # its clock is not ours, which now has the last word
        except MemoryError:
            raise DeduceError(
                f"the pattern {pattern[:40]} runs out of memory; a part of it may call itself before it takes a letter"
            ) from None


def match_lengths(pattern: Pattern, text: str) -> Iterator[int]:
    """The lengths of the text's prefixes that the pattern matches."""
    can_stop_early = not _LOOKS_FURTHER.search(pattern)
    for length in range(1, len(text) + 1):
        if matches(pattern, text[:length]):
            yield length
        elif can_stop_early and not matches(pattern, text[:length], partial=True):
            return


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
