"""Text that is to be parsed letter by letter."""

import itertools
import unicodedata


class Letters(list[str]):
    """A grammar's word may span several of them, but no break."""

    def __init__(self, text: str = "", with_spaces: bool = False) -> None:
        """Unless `with_spaces`, white space is no letter, and only makes a break."""
        text = unicodedata.normalize("NFC", text)
        self.runs = [text] if with_spaces else text.split()
        super().__init__(itertools.chain.from_iterable(self.runs))
