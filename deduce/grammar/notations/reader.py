"""Reading a grammar in any notation; docs/grammars.md shows them all."""

import importlib
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from deduce.errors import DeduceError, Place, warn
from deduce.files import reading
from deduce.grammar.notations import detection, own
from deduce.grammar.notations.refusals import refuse_other_kinds
from deduce.grammar.notations.sheet import Sheet
from deduce.grammar.notations.written import Written
from deduce.grammar.rule import Word

NOTATIONS = (
    "deduce",
    "textbook",
    "literal",
    "letters",
    "columns",
    "bnf",
    "ebnf",
    "iso",
    "w3c",
    "abnf",
    "jsgf",
)
_WITH_ARROWS = NOTATIONS[:4]


def read_grammar(lines: Iterable[reading.Line], source: str, notation: str | None = None) -> Written:
    notation = notation and {"nltk": "deduce"}.get(notation.lower(), notation.lower())
    if notation not in (None, *NOTATIONS):
        raise DeduceError(f"the notation must be one of {', '.join(NOTATIONS)}, not {notation!r}")
    places, guessed = [], []
    for place, was_guessed in lines:
        places.append(
            place if place.text.isascii() else place._replace(text=unicodedata.normalize("NFC", place.text))
        )
        if was_guessed:
            guessed.append(places[-1])
    try:
        written = _read(places or [Place(source, 1)], source, notation)
    except DeduceError:
        if guessed:
            warn(f"{guessed[0]}: not UTF-8, so read as Windows-1252; if that is wrong, use --encoding")
        raise
    if uncommented := [place for place in guessed if not place.text.lstrip().startswith("# ")]:
        _report_encoding(written, uncommented)
    return written


def _read(places: Sequence[Place], source: str, notation: str | None) -> Written:
    guess, sheet = None, None
    if not all(place.text.isascii() for place in places):
        places = _in_plain_signs(places)
    if notation is None:
        text = "\n".join([place.text for place in places[:5000]])
        refuse_other_kinds(text, source)
        guess = detection.by_layout(text, source) or detection.by_symbols(sheet := Sheet(places))
    if guess and guess.doubt:
        warn(
            f"{source}: this is read as {guess.doubt} (--notation {guess.notation}); {guess.rival} overrides that"
        )
    name = guess.notation if guess else notation
    if name in (None, "deduce", "textbook"):
        return own.read(sheet or Sheet(places), name)
    module: Any = importlib.import_module(f"{__package__}.{name}")
    arguments = (
        [sheet or Sheet(places)] if name in _WITH_ARROWS else [places, *[bool(guess)] * (name == "bnf")]
    )
    written: Written = module.read(*arguments)
    return written


def _in_plain_signs(places: Sequence[Place]) -> Sequence[Place]:
    """Typeset grammars have a bar and angle brackets of their own."""
    has_names = any(place.text.lstrip().startswith("⟨") and "⟩⟨" in place.text for place in places)
    angles = str.maketrans("⟨⟩", "<>") if has_names else {}
    return [
        place
        if place.text.isascii() or "'" in place.text or '"' in place.text
        else place._replace(text=place.text.replace(" ∣ ", " | ").translate(angles))
        for place in places
    ]


def _report_encoding(written: Written, guessed: Sequence[Place]) -> None:
    """Only if the guess affects a symbol or a word, and not just a comment."""
    texts = (s.text if isinstance(s, Word) else s for rule in written.rules for s in (rule.lhs, *rule.rhs))
    foreign = [text for text in dict.fromkeys(texts) if not text.isascii()][:1000]
    for place in guessed[:1000]:
        if affected := next((text for text in foreign if text in place.text), None):
            reading.report_guess(place, affected)
            return
