"""Running text as sentences."""

import re
from collections.abc import Iterable, Iterator

from deduce.errors import DeduceError, Place
from deduce.files import reading

_SEVERAL = re.compile(
    r"""(?<![\w.])(?!(?:etc|vs|cf|al|approx)\.)[a-z][a-z'’-]++ ?[.!?]+["”’')]*\s+["“‘(]?[A-Z]"""
)
_LONGEST_PARAGRAPH = 20_000  # characters; beyond this its sentences are given out, but for the last


def looks_like_several(text: str) -> bool:
    return bool(_SEVERAL.search(text))


def split_sentences(text: str) -> list[str]:
    """Split running English text into sentences. One may go on over several lines, and a blank line ends it."""
    if not isinstance(text, str):
        raise DeduceError(f"split_sentences takes one string, and not {type(text).__name__}")
    lines = (line.place for line in reading.string_lines(text))
    return [sentence for _, _, sentence in located_sentences(lines)]


def _with_offsets(text: str) -> list[tuple[int, str]]:
    """Each sentence of a paragraph, with its offset. Abbreviations are those of English."""
    from sentencex import segment

    found, offset = [], 0
    for sentence in filter(None, map(str.strip, segment("en", text))):
        found.append((start := text.index(sentence, offset), sentence))
        offset = start + len(sentence)
    return found


def located_sentences(lines: Iterable[Place], wrapped: bool = True) -> Iterator[tuple[int, int, str]]:
    """The line and offset where each begins, and its text. If `wrapped`, only a blank line must end one."""
    paragraph: list[tuple[int, int, str]] = []
    size = 0
    for place in lines:
        paragraph.append((place.line, 0, place.text))
        size += len(place.text)
        is_over = not (wrapped and place.text.strip())
        if is_over or size > _LONGEST_PARAGRAPH:
            sentences = _sentences(paragraph)
            paragraph, size = [] if is_over or len(sentences) < 2 else [sentences.pop()], 0
            yield from sentences
    yield from _sentences(paragraph)


def _sentences(pieces: list[tuple[int, int, str]]) -> list[tuple[int, int, str]]:
    found, piece, before = [], 0, 0
    for offset, sentence in _with_offsets(" ".join(text for _, _, text in pieces)):
        while offset > before + len(pieces[piece][2]):
            piece, before = piece + 1, before + len(pieces[piece][2]) + 1
        found.append((pieces[piece][0], pieces[piece][1] + offset - before, sentence))
    return found
