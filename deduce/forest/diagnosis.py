"""Why a sentence has no parse."""

import functools
import unicodedata
from collections.abc import Container, Iterable, Sequence
from typing import cast

from deduce.core.hypergraph import DeadEnd
from deduce.core.items import Constituent
from deduce.grammar.analysis import productive_rules, rules_by_tag
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexer import matches_at
from deduce.grammar.patterns import letter_ranges, readable
from deduce.grammar.rule import LIKELY_STARTS, Pattern, Symbol, Word
from deduce.grammar.segmentation import terminal_with
from deduce.grammar.sentence import Sentence
from deduce.rules.dots import Dot, dots_of
from deduce.text.document import Document, visibly
from deduce.text.source import Source
from deduce.text.tokenizer import PUNCTUATION, Lexeme, unit_of
from deduce.text.tokens import abridged

_MOST_LISTED = 8
_MOST_PIECES = 12
_LONGEST_QUOTED = 40
_NAMES = {" ": "a space", "\t": "a tab", "\n": "a line break", "\r": "a carriage return"}


def unknown_words(sentence: Sentence) -> str:
    arcs, unit = sentence.unknown, unit_of(sentence.words)
    notes = [
        _unknown_word(sentence.grammar, arc.word, f"{unit} {arc.start + 1}") for arc in arcs[:_MOST_LISTED]
    ]
    more = len(arcs) - len(notes)
    return "; ".join(notes + ([f"and {more:,} more {unit}s are unknown"] if more else []))


@functools.lru_cache(4096, typed=True)  # in a corpus, each failure may list much of the lexicon
def _quoted(word: str, may_name: bool = True) -> str:
    """A word or pattern for a message. What could not be seen there is named, or given by its code points."""
    if isinstance(word, Pattern):
        return readable(word)
    if may_name and word in _NAMES:
        return _NAMES[word]
    if word.isprintable() and not any(map(unicodedata.combining, word[:1])):
        return str(Word(word if len(word) <= _LONGEST_QUOTED else word[:_LONGEST_QUOTED] + "…"))
    return (
        " ".join(f"U+{ord(letter):04X}" for letter in word) if len(word) < 3 else repr(word[:_LONGEST_QUOTED])
    )


def _unknown_word(grammar: Grammar, word: str, place: str) -> str:
    subject, stripped = f"{place}, {_quoted(word)},", word.strip(PUNCTUATION)
    if isinstance(word, Lexeme):
        return f"{subject} begins no terminal of the grammar"
    if word.isspace() and not grammar.settings.get("characters") and (holder := terminal_with(grammar, " ")):
        return f"{subject} is not in the grammar; white space counts, since {Word(holder)} can hold a space"
    if len(word) == 1 and unicodedata.combining(word):
        return f"{subject} is not in the grammar; it is an accent that was saved apart from its letter"
    for mended, cause, options in (
        (word.lower(), "case", "--lowercase"),
        (stripped, "punctuation", "--tokenize, or --strip-punctuation"),
        (stripped.lower(), "case and punctuation", "--lowercase with --tokenize or --strip-punctuation"),
    ):
        if mended and grammar.spelling(mended):
            return f"{subject} differs from {Word(mended)} by {cause} (try {options})"
    if not stripped:
        return f"{subject} is not in the grammar (try --strip-punctuation)"
    from difflib import get_close_matches

    vocabulary = list(dict.fromkeys([*grammar.lexicon.words(), *grammar.inline_words]))
    if same := next((known for known in vocabulary if known.lower() == word.lower()), None):
        return f"{subject} differs from {Word(same)} by case"
    near = get_close_matches(word[:100], vocabulary) or get_close_matches(
        word[:100], vocabulary[:200], 2, 0.2
    )
    return f"{subject} is not in the grammar" + (
        f" (nearest: {', '.join(str(Word(w)) for w in near)})" if near else ""
    )


def _ends(sentence: Sentence, constituents: Iterable[Constituent]) -> list[dict[Symbol, list[int]]]:
    """For each position, where the symbols that start there end."""
    ends: list[dict[Symbol, list[int]]] = [{} for _ in range(len(sentence) + 1)]
    for symbol, start, end in constituents:
        if isinstance(symbol, (str, Word)):
            ends[start].setdefault(symbol, []).append(end)
    return ends


def no_parse(sentence: Sentence, constituents: Sequence[Constituent]) -> str:
    """Why a sentence has no parse, given all its constituents as a bottom-up chart has them."""
    grammar, length, ends = sentence.grammar, len(sentence), _ends(sentence, constituents)
    covering = [symbol for symbol, stops in ends[0].items() if length in stops and grammar.label(symbol)]
    notes = [in_sentence(sentence, dead_end_among(sentence, constituents))]
    if covering and length:
        used, numbers = grammar.derived(_children), grammar.binarized.numbers
        top = max(covering, key=lambda symbol: (symbol in LIKELY_STARTS, symbol not in used, numbers[symbol]))
        notes.append(
            f"the start symbol is {grammar.start}, while {top} covers the sentence (try --start {top})"
        )
    elif length:
        notes.append(_fewest_constituents(sentence, ends))
    return "; ".join(notes)


def _children(grammar: Grammar) -> set[Symbol]:
    return {symbol for rule in grammar.phrasal for symbol in rule.rhs}


def _productive_dots(grammar: Grammar) -> dict[Symbol, Dot]:
    return dots_of(productive_rules(grammar))


def dead_end_among(sentence: Sentence, constituents: Iterable[Constituent]) -> DeadEnd:
    """Where a parse fails, by Earley's predictions with the completed items taken from a bottom-up chart."""
    grammar, length, ends = sentence.grammar, len(sentence), _ends(sentence, constituents)
    firsts, root = grammar.derived(_productive_dots), Dot("")
    root.after[grammar.start] = Dot("")
    dots: list[set[Dot]] = [{root}, *(set() for _ in range(length))]
    for position, here in enumerate(ends):
        wanted: set[Symbol] = set()
        waiting = list(dots[position])
        for dot in waiting:
            after = dot.after
            if not wanted.issuperset(after):
                fresh = [symbol for symbol in after if symbol not in wanted]
                wanted.update(fresh)
                waiting += [firsts[symbol] for symbol in fresh if symbol in firsts]
            for symbol in after.keys() & here.keys():
                for end in here[symbol]:
                    if end == position and after[symbol] not in dots[end]:
                        waiting.append(after[symbol])
                    dots[end].add(after[symbol])
        if position == length or not (dots[position + 1] or sentence.is_wide and any(dots[position + 1 :])):
            break
    return DeadEnd(position, wanted, root.after[grammar.start] in dots[position])


def in_sentence(sentence: Sentence, dead_end: DeadEnd) -> str:
    position, unit = dead_end.position, unit_of(sentence.words)
    names = _fitting(sentence.grammar, dead_end.wanted, _MOST_LISTED if unit == "word" else 2 * _MOST_LISTED)
    if position == len(sentence):
        return f"the sentence ends too early: {_one_of(names) or 'nothing'} could come next"
    fitting = " or ".join(
        filter(None, [_one_of(names), "the end of the sentence" if dead_end.could_end else ""])
    )
    what = f"only {fitting}" if fitting else "nothing"
    return f"it fails at {unit} {position + 1}, {_quoted(sentence.words[position])}, where {what} fits"


def in_document(sentence: Sentence, dead_end: DeadEnd, source: Source) -> str:
    """`file:line:column`, what stands there and what could have, and the line with a caret."""
    document, position = cast(Document, source.text), dead_end.position
    names = _fitting(sentence.grammar, dead_end.wanted, 2 * _MOST_LISTED)
    expected = _one_of([*names, *(["the end of the file"] if dead_end.could_end else [])]) or "nothing"
    if position < len(sentence):
        offset, found = source.bounds.starts[position], _quoted(sentence.words[position])
    else:
        offset, found = source.bounds.ends[position], "the end of the file"
    is_shadowed = _is_shadowed(sentence.grammar, dead_end.wanted, document, offset)
    hint = "; a shorter token would fit, which %lexer dynamic allows" if is_shadowed else ""
    place = f"{document.name}:{document.position(offset)}"
    return f"{place}: no parse: found {found}, but expected {expected}{hint}\n{document._excerpt(offset)}"


def _is_shadowed(grammar: Grammar, wanted: Container[Symbol], text: str, offset: int) -> bool:
    """Whether a terminal that is wanted matches somewhere, but lost to a longer match."""
    terminals = matches_at(grammar, text, offset) if grammar.settings.get("lexer") == "longest" else []
    return any(
        Word(own) in wanted or any(r.lhs in wanted for r in grammar.lexicon.rules_for(own))
        for own in terminals
    )


def _one_of(names: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _fitting(grammar: Grammar, wanted: Container[Symbol], most: int) -> list[str]:
    """The words that these symbols can be, or if they are many, their tags. A long pattern goes by its tag too."""
    tags = [tag for tag in grammar.tags if tag in wanted]
    inline = [word.text for word in grammar.inline_words.values() if word in wanted]
    names = [*dict.fromkeys(grammar.label(tag) or tag for tag in tags), *_in_ranges(inline)]
    if not grammar.lexicon.open:
        terminals = [terminal for tag in tags for terminal in grammar.derived(_terminals_by_tag)[tag]]
        named = {word: name for word, name in terminals if name}
        words = dict.fromkeys([*inline, *(word for word, _ in terminals if word not in named)])
        spelled = [*_in_ranges(words), *dict.fromkeys(named.values())]
        if len(spelled) <= most or len(names) > most:
            names = spelled
    if len(names) > most:
        names[most:] = [f"one of {len(names) - most:,} more"]
    return names


def _terminals_by_tag(grammar: Grammar) -> dict[str, list[tuple[str, str | None]]]:
    """Each tag's words and patterns, with the label that stands for one in a message, if any does."""
    return {
        tag: [
            (r.word or "", grammar.label(tag) if _goes_by_its_tag(grammar, r.word) else None) for r in rules
        ]
        for tag, rules in grammar.derived(rules_by_tag).items()
    }


def _goes_by_its_tag(grammar: Grammar, word: str | None) -> bool:
    if not isinstance(word, Pattern) or letter_ranges(word):
        return False
    return "lexer" in grammar.settings or len(readable(word)) > _LONGEST_QUOTED // 2


def _in_ranges(words: Iterable[str]) -> list[str]:
    """Terminals for a message. Classes of letters, and long runs of letters, become ranges: 'a' to 'z'."""
    names: list[str] = []
    spans: list[tuple[str, str]] = []
    for word in words:
        own = letter_ranges(word) if isinstance(word, Pattern) else [(word, word)] if len(word) == 1 else []
        names += [] if own else [_quoted(word)]
        spans += own
    runs: list[range] = []
    for first, last in sorted(spans):
        touching = runs.pop() if runs and ord(first) <= runs[-1].stop else range(ord(first), ord(last) + 1)
        runs.append(range(touching.start, max(touching.stop, ord(last) + 1)))
    for run in runs:
        is_short = len(run) <= 5
        names += (
            map(_quoted, map(chr, run))
            if is_short
            else [" to ".join(_quoted(chr(run[at]), may_name=False) for at in (0, -1))]
        )
    return names


def _fewest_constituents(sentence: Sentence, ends: Sequence[dict[Symbol, list[int]]]) -> str:
    grammar, words = sentence.grammar, sentence.words
    numbers = grammar.binarized.numbers
    # From each position: how many pieces cover the rest, and the first one's end and label.
    best: dict[int, tuple[int, int, str | None]] = {len(words): (0, 0, None)}
    for start in reversed(range(len(words))):
        pieces = [
            (s, end) for s, stops in ends[start].items() if grammar.label(s) for end in stops if end > start
        ]
        symbol, end = min(
            pieces, key=lambda p: (best[p[1]][0], -p[1], -numbers[p[0]]), default=(None, start + 1)
        )
        best[start] = best[end][0] + 1, end, grammar.label(symbol)
    shown, start = list[str](), 0
    while start < len(words) and len(shown) < _MOST_PIECES:
        _, end, label = best[start]
        text = abridged([*map(visibly, words[start:end])])
        shown.append(f"[{label} {text}]" if label else text)
        start = end
    if start < len(words):
        shown.append("…")
    return f"the fewest constituents that cover it are {best[0][0]:,}: {' '.join(shown)}"
