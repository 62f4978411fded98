"""The Alvey grammar, against NLTK's `FeatureChartParser`."""

from deduce import Grammar, Parser
from tests.benchmarks.measure import best_of, row, run, seconds
from tests.support import DATA, alvey_sentences

ALVEY = DATA / "features/alvey.fcfg"
LONG = (
    "he helped the abbot in the abbey without a doubt but with some anxiety"
    " and she helped the host with an abacus in the abbey without a doubt or anxiety"
)


def alvey(scratch):
    import nltk

    def their_grammar():
        return nltk.grammar.FeatureGrammar.fromstring(ALVEY.read_text("latin-1"))

    def our_parser():
        (parser := Parser(Grammar.load(ALVEY))).parse([]).count()  # which builds its tables
        return parser

    own, slow = best_of(3, our_parser, their_grammar)
    row("loading Alvey", f"{slow / own:.1f}× ({own:.2f} s, {slow:.1f} s)", "≥ 3×", slow >= 3 * own)

    theirs = nltk.FeatureChartParser(their_grammar(), max_time=None)
    sample = [sentence.split() for _, sentence in alvey_sentences()[:129:10]]
    slow = seconds(lambda: [sum(1 for _ in theirs.parse(words)) for words in sample])
    # Each round begins with no unification remembered.
    own = min(seconds(lambda p=our_parser(): [p.parse(w).count() for w in sample]) for _ in range(3))  # noqa: B008
    row(
        f"counting {len(sample)} of its sentences",
        f"{slow / own:.0f}× ({own:.2f} s, {slow:.0f} s)",
        "≥ 30×",
        slow >= 30 * own,
    )

    assert Parser(Grammar.load(ALVEY)).parse(LONG)
    took, peak = run("count", ALVEY, LONG)
    row(f"a sentence of {len(LONG.split())} words", f"{peak:.0f} MB, {took:.1f} s", "< 500 MB", peak < 500)
