"""Text that is to be parsed letter by letter."""

import itertools
from collections.abc import Callable


class Verbatim(str):
    """Some letters of a text, as a word. A pattern sees it as it is, and not with its accents composed."""

    __slots__ = ()


class Letters(list[str]):
    """The letters of a text. A grammar's word may span several of them, but no break.

    A letter is one code point, exactly as it is written.
    """

    def __init__(self, text: str = "", is_letter: Callable[[str], bool] = lambda space: False) -> None:
        """White space only makes a break, unless `is_letter` says so of it."""
        breaks = {space for space in set(text) if space.isspace() and not is_letter(space)}
        groups = itertools.groupby(text, breaks.__contains__)
        self.runs = ["".join(run) for is_break, run in groups if not is_break]
        super().__init__(itertools.chain.from_iterable(self.runs))
