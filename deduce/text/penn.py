"""Splitting raw English text into the tokens of the Penn Treebank."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence

# Some systems save an accent apart from its letter, and there \w does not match it.
_ACCENT = r"\u0300-\u036f"
_LETTER = rf"\w{_ACCENT}"
_OPENING = re.compile(r"``|[\"“‘'`(\[{$£€¥#¿¡«]|\.\.\.|…|[A-Za-z]{1,3}\$(?=[\d.])")
_CLOSING = re.compile(r"(\.\.\.|…|''|[!?]+|[\"”’')\]},;:%»])$")
_CLITIC = re.compile(
    rf"(?i)(?<=[{_LETTER}])(n['’]t|['’](?:s|m|d|ll|re|ve))$|(?<=^can)not$|(?<=^gon|^wan)na$|(?<=^got)ta$"
)
_INNER = re.compile(r"(--+|[—–]|\.\.\.|…|[()\[\]{};\"“”]|(?<!\d),|,(?!\d))")
_HYPHEN = re.compile(rf"(?<=[{_LETTER}])([-/])(?=\w)")
_UNBROKEN = re.compile(
    rf"\w+://\S+|www\.\S+|[{_LETTER}.+-]+@[{_LETTER}-]+\.[{_LETTER}.-]+|-[LR][RCS]B-|[\d/-]+"
)
_INITIAL = rf"[^\W\d_][{_ACCENT}]*\."
# These keep their period even at the end of a sentence.
_ALWAYS_ABBREVIATED = rf"(?:{_INITIAL}){{2,}}|Ph\.D\.|(?:Mr|Mrs|Dr|Prof|St|Jr|Sr|Inc|Ltd|Co|Corp|etc)\."
_LAST_ABBREVIATION = re.compile(_ALWAYS_ABBREVIATED, re.IGNORECASE)
_TITLES = "adm|amb|atty|brig|capt|cmdr|col|cpl|fr|gen|gov|hon|lt|maj|messrs|mme|ms|pres|rep|rev|sen|sgt|supt"
_DATES = "jan|feb|apr|jun|jul|aug|sept?|oct|nov|dec|mon|tues?|thur?s?|fri"
_PLACES = "ave|blvd|ft|mt|rd|dept|univ|ala|ariz|calif|colo|conn|fla|ga|mich|minn|neb|nev|okla|pa|tenn|va|wis"
_OTHERS = "al|approx|assn|bros|ca|cf|eds?|eqs?|esp|est|figs?|incl|nos|pp|viz|vols?|vs"
_ABBREVIATION = re.compile(
    rf"{_ALWAYS_ABBREVIATED}|{_INITIAL}|(?:{_TITLES}|{_DATES}|{_PLACES}|{_OTHERS})\.", re.IGNORECASE
)
_ABBREVIATED_BEFORE_A_NUMBER = re.compile(r"(?:no|art|ch|sec|mar|wed|sat|sun)\.", re.IGNORECASE)
_LONGEST_UNLISTED = 5  # letters of an abbreviation
_LONGEST_CHUNK = 500  # anything longer is data, not prose
_CLOSERS = "\"”’')]}»"


def penn_tokens(
    chunks: Sequence[str], known: Callable[[str], bool], hyphens: bool = False, is_open: bool = True
) -> list[str]:
    """Split chunks, which white space has separated. Text that is tokenised already stays as it is.

    `known` tells which words the grammar has, which settles abbreviations and the spelling of quotes.
    With `hyphens`, compounds are split, as newer treebanks do. Inside the text, an abbreviation keeps its period.
    A short word that the grammar lacks is taken for one, if the grammar `is_open` to unknown words.
    """
    last = max((i for i, chunk in enumerate(chunks) if chunk.strip(_CLOSERS)), default=0)

    def splits_period(number: int, word: str) -> bool:
        if number >= last and chunks[number].rstrip(_CLOSERS).endswith(word):
            return bool(word.strip(".")) and not _LAST_ABBREVIATION.fullmatch(word)
        if known(word) or _ABBREVIATION.fullmatch(word):
            return False
        after = " ".join(chunks[number : number + 2]).partition(word)[2].lstrip()
        if after[:1].isdigit() and _ABBREVIATED_BEFORE_A_NUMBER.fullmatch(word):
            return False
        stem = word[:-1]
        is_a_word = any(map(known, (stem, stem.lower(), stem.capitalize()))) and not after.startswith(",")
        may_be_abbreviated = stem.isalpha() and len(stem) <= _LONGEST_UNLISTED
        return not is_open or is_a_word or not may_be_abbreviated or (stem.islower() and after[:1].isupper())

    tokens = [
        token
        for number, chunk in enumerate(chunks)
        for token in _split(chunk, number >= last, functools.partial(splits_period, number), known, hyphens)
    ]
    if known('"') or not known("``"):
        return tokens
    straight = [i for i, token in enumerate(tokens) if token == '"']
    return [
        "``" if token == "“" or i in straight[::2] else "''" if token in ('"', "”") else token
        for i, token in enumerate(tokens)
    ]


def _split(
    word: str, final: bool, splits_period: Callable[[str], bool], known: Callable[[str], bool], hyphens: bool
) -> list[str]:
    if len(word) > _LONGEST_CHUNK:
        return [word]
    before: list[str] = []
    after: list[str] = []
    while len(word) > 1 and not (known(word) and not (final and word.endswith(".") and word.strip("."))):
        if match := _CLOSING.search(word, max(0, len(word) - 16)):
            cut = match.start()
        elif match := _OPENING.match(word):
            if match.end() == len(word) or _CLITIC.fullmatch("x" + word, 1):
                break
            before.append(match.group())
            word = word[match.end() :]
            continue
        elif word.endswith(".") and splits_period(word):
            cut = len(word) - 1
        else:
            break
        if not cut:
            break
        after.append(word[cut:])
        word = word[:cut]
    return [*before, *_split_inside(word, known, hyphens), *reversed(after)]


def _split_inside(word: str, known: Callable[[str], bool], hyphens: bool) -> Iterator[str]:
    for part in filter(None, [word] if known(word) or _UNBROKEN.fullmatch(word) else _INNER.split(word)):
        clitics: list[str] = []
        while match := _CLITIC.search(part):
            clitics.insert(0, match.group())
            part = part[: match.start()]
        whole = not hyphens or known(part) or _UNBROKEN.fullmatch(part)
        yield from [part] if whole else _HYPHEN.split(part)
        yield from clitics
