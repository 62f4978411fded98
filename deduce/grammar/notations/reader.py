"""Reading a grammar in any notation; docs/grammars.md shows them all."""

import contextlib
import importlib
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from deduce.errors import DeduceError, Place, warn
from deduce.files import reading
from deduce.grammar.notations import arrows, detection
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.directives import BY_LETTERS, STANDARDS, Directives
from deduce.grammar.notations.layout import Layout
from deduce.grammar.notations.tokens import Token
from deduce.grammar.notations.unsupported import refuse_gbnf, refuse_other_kinds
from deduce.grammar.rule import Word

_WITH_ARROWS = ("deduce", "textbook", "literal", "letters")
NOTATIONS = (*_WITH_ARROWS, "columns", "bnf", *STANDARDS, "lark", "features")
_ALIASES = {"nltk": "deduce", "fcfg": "features"}
_START = re.compile(r"\s*%\s*start\s")
_IN_ANY_NOTATION = re.compile(r"\s*%\s*(?:start|ignore|lexer|left|right|nonassoc)\s")
_EXACT_LETTERS = re.compile(r"\s*%\s*(?:characters|ignore|lexer)\b")
_NAMES: dict[str, Callable[[str], str]] = {"jsgf": lambda name: name.strip("<>"), "abnf": str.upper}
"""The canonical form of a name, for the notations in which it has several spellings."""
_TERMINAL = re.compile(r"""('[^']*'|"[^"]*"|(?<!\S)/\S+/)""")
_Reader = Callable[..., GrammarSpec]


def grammar_lines(stream: reading.Stream, source: str, encoding: str | None) -> Iterator[reading.Line]:
    """The lines of a grammar's file, exactly as they are written."""
    data = reading.read_bounded(stream, source)
    encoding = encoding or _declared_encoding(data)
    return reading.decode_lines(reading.stream_of(data), source, encoding, verbatim=True)


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that a JSGF header names, unless the file has since been saved as UTF-8, or is not in it."""
    if not (header := re.match(rb"\s*#JSGF\s+\S+\s+([\w-]+)", data)):
        return None
    name = {"jis": "iso2022_jp"}.get(header[1].decode().lower(), header[1].decode())
    for encoding in [name] if data.isascii() else ["utf-8", name]:
        with contextlib.suppress(LookupError, UnicodeError):
            if "#JSGF" in data.decode(encoding):
                return encoding
    return None


def _named(notation: str | None) -> str | None:
    notation = notation and _ALIASES.get(notation.lower(), notation.lower())
    if notation not in (None, *NOTATIONS):
        raise DeduceError(f"the notation must be one of {', '.join(NOTATIONS)}, not {notation!r}")
    return notation


def feature_lines(lines: Sequence[reading.Line], source: str, notation: str | None) -> Sequence[Place] | None:
    """The lines in their normal form, if they are those of a feature grammar."""
    name, texts = _named(notation), (line.text for line in lines)
    if not (name == "features" or (notation in (None, "nltk") and detection.has_features(texts, source))):
        return None
    if guessed := next((line for line in lines if line.guessed and line.text.lstrip()[:1] != "#"), None):
        reading.report_guess(guessed.place, guessed.text)
    return _normalized([line.place for line in lines]) or [Place(source, 1)]


def read_grammar(lines: Iterable[reading.Line], source: str, notation: str | None = None) -> GrammarSpec:
    notation = _named(notation)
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
        spec, *by_letters = (_read(places or [Place(source, 1)], source, notation) for places in parts)
    except DeduceError:
        if guessed:
            warn(f"{guessed[0]}: not UTF-8, so read as Windows-1252; if that is wrong, use --encoding")
        raise
    if uncommented := [place for place in guessed if not place.text.lstrip().startswith("# ")]:
        _report_encoding(spec, uncommented)
    return spec._replace(by_letters=by_letters[0]) if by_letters else spec


def _read(verbatim: Sequence[Place], source: str, notation: str | None) -> GrammarSpec:
    guess, layout, places = None, None, _normalized(verbatim)
    if notation is None:
        text = "\n".join([place.text for place in places[:5000]])
        if not detection.is_lark(text, os.path.splitext(source)[1]):
            refuse_other_kinds(text, source)
        guess = detection.by_layout(text, source) or detection.by_symbols(layout := Layout(places))
        refuse_gbnf(text, source, guess and guess.notation)
    if guess and guess.meaning:
        warn(
            f"{source}: this is read as {guess.meaning} (--notation {guess.notation}); {guess.override} overrides that"
        )
    name = guess.notation if guess else notation
    if name == "lark":
        places = verbatim
    if places != verbatim and (name in ("abnf", "w3c") or any(_EXACT_LETTERS.match(p.text) for p in places)):
        places, layout = _normalized(verbatim, keeping=_TERMINAL), None
    if name is None or name in _WITH_ARROWS:
        return arrows.read(layout or Layout(places), name)
    # The others are imported only when needed, since compiling their patterns would slow every small command.
    module = importlib.import_module(f"{__package__}.{name}")
    read: _Reader = partial(module.read, guessed=bool(guess)) if name in ("bnf", "w3c") else module.read
    if name not in (*STANDARDS, "lark"):
        return read(places)
    # These notations are other tools' too, and have none of our directives. So those are taken out first.
    directives, allowed = Directives(), _START if name == "lark" else _IN_ANY_NOTATION
    places = [p._replace(text="") if allowed.match(p.text) and directives.take(p) else p for p in places]
    spec = read(places, ignored=directives.ignored_names) if name in ("abnf", "w3c") else read(places)
    return directives.applied(_with_start(spec, directives.start) if directives.start else spec)


def _with_start(spec: GrammarSpec, start: Token) -> GrammarSpec:
    as_read = _NAMES.get(spec.notation, str)
    symbol = next((rule.lhs for rule in spec.rules if as_read(rule.lhs) == as_read(start.text)), None)
    if symbol is None:
        raise start.error(f"the start symbol {start.text} has no rule")
    return spec._replace(start=symbol, by_letters=spec.by_letters and spec.by_letters._replace(start=symbol))


def _normalized(places: Sequence[Place], keeping: re.Pattern[str] | None = None) -> Sequence[Place]:
    """The lines with accents composed and nothing invisible, except in what `keeping` captures."""

    def normalized(text: str) -> str:
        parts = keeping.split(text) if keeping else [text]
        parts[::2] = [unicodedata.normalize("NFC", reading.visible(part)) for part in parts[::2]]
        return "".join(parts)

    if all(place.text.isascii() for place in places):
        return places
    return _in_plain_signs([p if p.text.isascii() else p._replace(text=normalized(p.text)) for p in places])


def _in_plain_signs(places: Sequence[Place]) -> Sequence[Place]:
    """The lines with ASCII for the bar and angle brackets of typeset grammars."""
    has_names = any(place.text.lstrip().startswith("⟨") and "⟩⟨" in place.text for place in places)
    angles = str.maketrans("⟨⟩", "<>") if has_names else {}
    return [
        place
        if place.text.isascii() or "'" in place.text or '"' in place.text
        else place._replace(text=place.text.replace(" ∣ ", " | ").translate(angles))
        for place in places
    ]


def _report_encoding(spec: GrammarSpec, guessed: Sequence[Place]) -> None:
    """Report a guessed encoding, but only if it affects a symbol or a word, and not just a comment."""
    texts = (s.text if isinstance(s, Word) else s for rule in spec.rules for s in (rule.lhs, *rule.rhs))
    foreign = [text for text in dict.fromkeys(texts) if not text.isascii()][:1000]
    for place in guessed[:1000]:
        if affected := next((text for text in foreign if text in place.text), None):
            reading.report_guess(place, affected)
            return
