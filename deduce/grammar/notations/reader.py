"""Reading a grammar in any notation; docs/grammars.md shows them all."""

import contextlib
import importlib
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from deduce.errors import DeduceError, Place, warn
from deduce.files import reading
from deduce.grammar.notations import detection, own
from deduce.grammar.notations.directives import BY_LETTERS, Directives
from deduce.grammar.notations.refusals import refuse_gbnf, refuse_other_kinds
from deduce.grammar.notations.sheet import Sheet
from deduce.grammar.notations.written import STANDARDS, Written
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
_START, _CHARACTERS = re.compile(r"\s*%\s*start\s"), re.compile(r"\s*%\s*characters\b")
_NAMES: dict[str, Callable[[str], str]] = {"jsgf": lambda name: name.strip("<>"), "abnf": str.upper}
"""For the notations in which a name can be written in several ways, what these have in common."""
_TERMINAL = re.compile(r"""('[^']*'|"[^"]*"|(?<!\S)/\S+/)""")


def grammar_lines(stream: Any, source: str, encoding: str | None) -> Iterator[reading.Line]:
    """The lines of a grammar's file, exactly as they are written."""
    data = reading.read_to_hold(stream, source)
    held = io.BufferedReader(io.BytesIO(data))
    return reading.decode_lines(held, source, encoding or _declared_encoding(data), verbatim=True)


def _declared_encoding(data: bytes) -> str | None:
    """The one that a JSGF header names, unless the file has since been saved as UTF-8, or is not in it."""
    if not (header := re.match(rb"\s*#JSGF\s+\S+\s+([\w-]+)", data)):
        return None
    name = {"jis": "iso2022_jp"}.get(header[1].decode().lower(), header[1].decode())
    for encoding in [name] if data.isascii() else ["utf-8", name]:
        with contextlib.suppress(LookupError, UnicodeError):
            if "#JSGF" in data.decode(encoding):
                return encoding
    return None


def read_grammar(lines: Iterable[reading.Line], source: str, notation: str | None = None) -> Written:
    notation = notation and {"nltk": "deduce"}.get(notation.lower(), notation.lower())
    if notation not in (None, *NOTATIONS):
        raise DeduceError(f"the notation must be one of {', '.join(NOTATIONS)}, not {notation!r}")
    parts: list[list[Place]] = [[]]
    guessed = []
    for place, was_guessed in lines:
        if place.text == BY_LETTERS and len(parts) == 1:
            parts.append([])
            continue
        parts[-1].append(place)
        if was_guessed:
            guessed.append(place)
    try:
        written, *by_letters = (_read(places or [Place(source, 1)], source, notation) for places in parts)
    except DeduceError:
        if guessed:
            warn(f"{guessed[0]}: not UTF-8, so read as Windows-1252; if that is wrong, use --encoding")
        raise
    if uncommented := [place for place in guessed if not place.text.lstrip().startswith("# ")]:
        _report_encoding(written, uncommented)
    return written._replace(by_letters=by_letters[0]) if by_letters else written


def _read(verbatim: Sequence[Place], source: str, notation: str | None) -> Written:
    guess, sheet, places = None, None, _tidied(verbatim)
    if notation is None:
        text = "\n".join([place.text for place in places[:5000]])
        refuse_other_kinds(text, source)
        guess = detection.by_layout(text, source) or detection.by_symbols(sheet := Sheet(places))
        refuse_gbnf(text, source, guess and guess.notation)
    if guess and guess.doubt:
        warn(
            f"{source}: this is read as {guess.doubt} (--notation {guess.notation}); {guess.rival} overrides that"
        )
    name = guess.notation if guess else notation
    if places != verbatim and (name in ("abnf", "w3c") or any(_CHARACTERS.match(p.text) for p in places)):
        places, sheet = _tidied(verbatim, but_for=_TERMINAL), None
    if name in (None, "deduce", "textbook"):
        return own.read(sheet or Sheet(places), name)
    module: Any = importlib.import_module(f"{__package__}.{name}")
    options = {"guessed": bool(guess)} if name in ("bnf", "w3c") else {}
    if name in STANDARDS:
        return _with_start_line(places, lambda rest: module.read(rest, **options))
    written: Written = module.read((sheet or Sheet(places)) if name in _WITH_ARROWS else places, **options)
    return written


def _with_start_line(places: Sequence[Place], read: Callable[[Sequence[Place]], Written]) -> Written:
    """Read a notation that has no directives of its own, but allow `%start`."""
    directives = Directives()
    written = read(
        [p._replace(text="") if _START.match(p.text) and directives.take(p) else p for p in places]
    )
    if not (start := directives.start):
        return written
    as_read = _NAMES.get(written.notation, str)
    symbol = next((rule.lhs for rule in written.rules if as_read(rule.lhs) == as_read(start.text)), None)
    if symbol is None:
        raise start.error(f"the start symbol {start.text} has no rule")
    by_letters = written.by_letters and written.by_letters._replace(start=symbol)
    return written._replace(start=symbol, by_letters=by_letters)


def _tidied(places: Sequence[Place], but_for: re.Pattern[str] | None = None) -> Sequence[Place]:
    """With accents composed and nothing invisible, except in what `but_for` captures."""

    def tidied(text: str) -> str:
        parts = but_for.split(text) if but_for else [text]
        parts[::2] = [unicodedata.normalize("NFC", reading.visible(part)) for part in parts[::2]]
        return "".join(parts)

    if all(place.text.isascii() for place in places):
        return places
    return _in_plain_signs([p if p.text.isascii() else p._replace(text=tidied(p.text)) for p in places])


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
