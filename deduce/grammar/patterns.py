"""Matching tokens against patterns. Python's own `re` cannot be stopped in time, so this uses `regex`."""

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from deduce import limits
from deduce.errors import DeduceError
from deduce.grammar.rule import Pattern, Word
from deduce.text.document import visibly

if TYPE_CHECKING:
    import regex

_STRUCTURE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^]\\])*\]|\{(\d+)(?:,\d*)?\}|.", re.DOTALL)
_ATOM = re.compile(
    r"""\\(?:x\w\w|u\w{4}|U\w{8}|[pPN]\{[^}]*\}|0[0-7]{0,2}|.) | \[\^?\]?(?:\[:\^?\w+:\]|\\.|[^]\\])*\]
    | \(\?<?[=!] | .""",
    re.VERBOSE | re.DOTALL,
)
_CODE = re.compile(r"\\x[0-9a-fA-F]{2}|\\U00[0-9a-fA-F]{6}")
_RANGE = re.compile(rf"({_CODE.pattern}|[0-9A-Za-z])(?:-({_CODE.pattern}|[0-9A-Za-z]))?")
_LONGEST_EXAMPLE, _MOST_BEGINNINGS = 100, 20
_LOOKS_FURTHER = re.compile(r"\(\?[=!]|\\[ZbB]|\$")
_NEEDS_CONTEXT = re.compile(r"\(\?<?=|\\[bB]|\(\?!.*?(?:\$|\\Z)|\(\?<!\^")


@functools.lru_cache(4096)
def compiled(pattern: Pattern) -> "regex.Pattern[str]":
    import regex  # which a grammar without patterns need not wait for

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


def _matched(pattern: Pattern, text: str, start: int | None, partial: bool = False) -> Any:
    """A pattern's match from some start, or else of the whole text, under the time limit."""
    while True:
        try:
            if start is None:
                return compiled(pattern).fullmatch(text, partial=partial, timeout=limits.seconds_left())
            return compiled(pattern).match(text, start, timeout=limits.seconds_left())
        except TimeoutError:
            limits.check_time()  # its clock is not ours, which has the last word
        except MemoryError:
            raise DeduceError(
                f"the pattern {pattern[:40]} runs out of memory; a part of it may call itself before it takes a letter"
            ) from None


def matches(pattern: Pattern, text: str, partial: bool = False) -> bool:
    """Whether a pattern matches all of a text, or if `partial`, could match a longer one that begins so."""
    limits.check_time()
    return bool(_matched(pattern, text, None, partial))


def match_end(pattern: Pattern, text: str, start: int) -> int:
    """Where a pattern's match ends, at some place in a text. Without a match, that is the same place."""
    found = _matched(pattern, text, start)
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


def _atoms(pattern: Pattern) -> Iterator[tuple["regex.Pattern[str]", bool]]:
    """The parts of a pattern that each take one letter, and whether each is in a look-ahead or look-behind."""
    import regex

    is_lookaround: list[bool] = []  # for each open group
    for atom in _ATOM.findall(pattern[1:-1]):
        if atom[0] == "(":
            is_lookaround.append(len(atom) > 1)
        elif atom == ")":
            del is_lookaround[-1:]
        else:
            with contextlib.suppress(regex.error):  # an operator is no pattern by itself
                yield regex.compile(atom, regex.DOTALL), any(is_lookaround)


@functools.lru_cache(4096)
def can_hold(pattern: Pattern, letter: str) -> bool:
    """Whether some part of the pattern, other than a look-ahead or look-behind, takes this letter."""
    return any(atom.fullmatch(letter) for atom, is_lookaround in _atoms(pattern) if not is_lookaround)


def examples(pattern: Pattern, letters: Sequence[str], count: int) -> list[str]:
    """Up to `count` of the shortest texts that a pattern matches, with one letter for all that it treats alike.

    Of each length it keeps only the beginnings with the fewest different letters, so it may find none.
    """
    atoms = {atom for atom, _ in _atoms(pattern)}
    kinds = {
        frozenset(atom for atom in atoms if atom.fullmatch(letter)): letter for letter in reversed(letters)
    }
    distinct, found, begun = sorted(kinds.values(), key=letters.index), list[str](), [""]
    while begun and len(found) < count and len(begun[0]) < _LONGEST_EXAMPLE:
        longer = (text + letter for text in begun for letter in distinct)
        begun = [text for text in longer if matches(pattern, text, partial=True)]
        found += (text for text in begun if matches(pattern, text))
        begun = sorted(begun, key=lambda text: len(set(text)))[:_MOST_BEGINNINGS]
    return found[:count]


def letter_ranges(pattern: Pattern) -> list[tuple[str, str]]:
    """The first and last letter of each range, if a pattern is a plain class of letters, as the readers write it."""
    if not re.fullmatch(rf"/\[(?:{_RANGE.pattern})+\]/", pattern):
        return []
    return [(_unescaped(first), _unescaped(last or first)) for first, last in _RANGE.findall(pattern[2:-2])]


def _unescaped(text: str) -> str:
    return _CODE.sub(lambda code: chr(int(code[0][2:], 16)), text)


def readable(pattern: Pattern) -> str:
    """A pattern for a message: as a word if it is one letter or a word in any case, and else with fewer escapes."""
    if keyword := re.fullmatch(rf"/\(\?i:((?:\w|{_CODE.pattern}|\\s\+)+)\)/", pattern):
        return str(Word(_unescaped(keyword[1].replace(r"\s+", " "))))
    if len(letters := {letter for span in letter_ranges(pattern) for letter in span}) == 1:
        return str(Word(visibly(*letters)))

    def plain(escape: re.Match[str]) -> str:
        return letter if (letter := _unescaped(escape[0])) in "!\"#%&',:;<=>@_`~" else escape[0]

    text = re.sub(r"^/\(\?p\)(.*)/|^/\(\?-s:(.*)\)/", r"/\1\2/", pattern)
    text = re.sub(r"\\\\|\\x[0-9a-f]{2}", plain, text)
    return text if len(text) <= 60 else text[:56] + "…/"
