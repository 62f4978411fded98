"""Why a sentence has no parse."""

import unicodedata
from collections.abc import Iterable, Sequence

from deduce.core.items import Constituent
from deduce.grammar.analysis import productive_rules, rules_by_tag
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import LIKELY_STARTS, Symbol, Word
from deduce.grammar.segmentation import terminal_with
from deduce.grammar.sentence import Sentence
from deduce.rules.dots import Dot, dots_of
from deduce.text.tokenizer import PUNCTUATION
from deduce.text.tokens import abridged

_MOST_LISTED = 8
_MOST_PIECES = 12


def unknown_words(sentence: Sentence) -> str:
    arcs = sentence.unknown()
    notes = [_unknown_word(sentence.grammar, arc.word, arc.start) for arc in arcs[:_MOST_LISTED]]
    more = len(arcs) - len(notes)
    return "; ".join(notes + ([f"and {more:,} more words are unknown"] if more else []))


def _quoted(word: str) -> str:
    """A word for a message, or its code points if it could not be seen there."""
    if word.isprintable() and not any(map(unicodedata.combining, word[:1])):
        return str(Word(word))
    return " ".join(f"U+{ord(letter):04X}" for letter in word) if len(word) < 3 else repr(word)


def _unknown_word(grammar: Grammar, word: str, position: int) -> str:
    subject, stripped = f"word {position + 1}, {_quoted(word)},", word.strip(PUNCTUATION)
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


def no_parse(sentence: Sentence, constituents: Iterable[Constituent]) -> str:
    """Why a sentence has no parse, given all its constituents as a bottom-up chart has them."""
    ends: list[dict[Symbol, list[int]]] = [{} for _ in range(len(sentence) + 1)]
    for symbol, start, end in constituents:
        if isinstance(symbol, (str, Word)):
            ends[start].setdefault(symbol, []).append(end)
    grammar, length = sentence.grammar, len(sentence)
    covering = [symbol for symbol, stops in ends[0].items() if length in stops and grammar.label(symbol)]
    notes = [_dead_end(sentence, ends)]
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


def _dead_end(sentence: Sentence, ends: Sequence[dict[Symbol, list[int]]]) -> str:
    """Where a parse fails, by Earley's predictions with the completed items taken from the chart."""
    grammar, length = sentence.grammar, len(sentence)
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
    fits = _fitting(grammar, wanted)
    if position == length:
        return f"the sentence ends too early: {fits or 'nothing'} could come next"
    could_end = root.after[grammar.start] in dots[position]
    fitting = " or ".join(filter(None, [fits, "the end of the sentence" if could_end else ""]))
    what = f"only {fitting}" if fitting else "nothing"
    return f"it fails at word {position + 1}, {_quoted(sentence.words[position])}, where {what} fits"


def _fitting(grammar: Grammar, wanted: set[Symbol]) -> str:
    """The words that these symbols can be, or if they are many, their tags."""
    tags = [tag for tag in grammar.tags if tag in wanted]
    inline = [word.text for word in grammar.inline_words.values() if word in wanted]
    names = list(dict.fromkeys(grammar.label(tag) or tag for tag in tags)) + [
        str(Word(word)) for word in inline
    ]
    if not grammar.lexicon.open:
        words = dict.fromkeys(
            [*inline, *(rule.word or "" for tag in tags for rule in grammar.derived(rules_by_tag)[tag])]
        )
        if len(words) <= _MOST_LISTED or len(names) > _MOST_LISTED:
            names = [str(Word(word)) for word in words]
    if len(names) > _MOST_LISTED:
        names[_MOST_LISTED:] = [f"one of {len(names) - _MOST_LISTED:,} more"]
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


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
        text = abridged(words[start:end])
        shown.append(f"[{label} {text}]" if label else text)
        start = end
    if start < len(words):
        shown.append("…")
    return f"the fewest constituents that cover it are {best[0][0]:,}: {' '.join(shown)}"
