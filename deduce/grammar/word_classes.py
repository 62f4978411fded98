"""Classes of unknown words, such as `<unk:lower:ing>`. A class is a word of the lexicon, and stands in for others."""

from collections.abc import Iterable, Iterator

from deduce.grammar.lexicon import Lexicon, Unknown
from deduce.grammar.rule import Rule

ANY_WORD = "<unk>"
_LONGEST_SUFFIX = 4
_PLAIN_QUOTES = str.maketrans("‘’“”", "''\"\"")


def shape(word: str, position: int) -> str:
    if not any(character.isalpha() for character in word):
        return "number" if any(character.isdigit() for character in word) else "symbol"
    if word[0].isupper():
        case = "upper" if word.isupper() else "title" if word[1:].islower() else "mixed"
    else:
        case = "lower" if word == word.lower() else "mixed"
    first = position == 0 and word[0].isupper()
    return (
        case
        + ("+first" if first else "")
        + ("+digit" if any(character.isdigit() for character in word) else "")
        + ("+dash" if "-" in word else "")
    )


class WithClasses(Lexicon):
    """A lexicon with classes of unknown words. These are among its `words`, but are not `in` it."""

    open = True

    def has_class(self, name: str) -> bool:
        raise NotImplementedError

    def group_of(self, word: str) -> int:
        """A number that words with the same commonest tag share."""
        raise NotImplementedError

    def is_common(self, word: str) -> bool:
        """Is an unknown word likely to be this one, in capitals?"""
        raise NotImplementedError

    def class_names(self, word: str, position: int) -> Iterator[str]:
        """Ever narrower classes: by shape, and then by the tag of its lower-case form or else by suffix."""
        yield ANY_WORD
        form, lower = shape(word, position), word.lower()
        yield f"<unk:{form}>"
        if lower != word and lower in self:
            yield f"<unk:{form}={self.group_of(lower)}>"
            return
        for length in range(1, min(_LONGEST_SUFFIX + 1, len(word))):
            if lower[-length:].isalpha():
                yield f"<unk:{form}:{lower[-length:]}>"

    def class_of(self, word: str, position: int) -> str:
        return [ANY_WORD, *filter(self.has_class, self.class_names(word, position))][-1]

    def stand_in(self, word: str, position: int) -> str:
        if word in self:
            return word
        if (plain := word.translate(_PLAIN_QUOTES)) in self:
            return plain
        if self.is_common(word.lower()) and (word.isupper() or not position):
            return word.lower()
        return self.class_of(word, position)

    def unknown(self) -> Unknown:
        words = [word for word in self.words() if word in self and word == word.lower() != word.upper()]
        return Unknown(
            ANY_WORD, {word: self.group_of(word) for word in words}, [*filter(self.is_common, words)]
        )


class ListedClasses(WithClasses):
    """The lexicon of an exported model."""

    def __init__(self, rules: Iterable[Rule], unknown: Unknown) -> None:
        super().__init__(rules)
        self._groups, self._common = unknown.groups or {}, set(unknown.common)

    def __contains__(self, word: str) -> bool:
        return word in self._by_word and not self.has_class(word)

    def has_class(self, name: str) -> bool:
        return name in self._by_word and (name == ANY_WORD or name.startswith("<unk:"))

    def group_of(self, word: str) -> int:
        return self._groups.get(word, -1)

    def is_common(self, word: str) -> bool:
        return word in self._common
