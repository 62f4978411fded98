"""A sentence that comes already tokenised."""

from collections.abc import Iterable, Sequence
from typing import Any

from deduce.errors import DeduceError

Token = str | Sequence[Any]
"""A word, or a word and its tag or list of tags."""


def words_and_tags(tokens: Iterable[Token]) -> tuple[list[str], dict[int, str]]:
    """The words, and by position the tags of those that have one."""
    if isinstance(tokens, bytes) or not isinstance(tokens, Iterable):
        raise DeduceError(f"a sentence is a string or a list of words, not {type(tokens).__name__}")
    words: list[str] = []
    tags: dict[int, str] = {}
    for position, token in enumerate(tokens):
        if isinstance(token, str):
            words.append(token)
            continue
        match token:
            case (str(word), None):
                words.append(word)
            case (str(word), str(tag)):
                words.append(word)
                tags[position] = tag
            case (str(word), [*several]) if several and all(isinstance(tag, str) for tag in several):
                words.append(word)
                tags[position] = "|".join(several)
            case _:
                raise DeduceError(
                    f"word {position + 1} is {token!r}, but must be a string or a pair (word, tag)"
                )
    if "" in words:
        raise DeduceError(f"word {words.index('') + 1} is empty, and a tree could not show it")
    return words, tags


def abridged(words: Sequence[str]) -> str:
    """For a message: a long phrase loses its middle."""
    return " ".join(words if len(words) <= 8 else [*words[:3], "…", *words[-3:]])
