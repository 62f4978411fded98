"""Dependencies in CoNLL-U."""

import unicodedata
from collections.abc import Sequence

from deduce.trees.heads import Dependency
from deduce.trees.punctuation import PENN_TAGS, is_punctuation

_UNIVERSAL = {
    "ADJ": "JJ JJR JJS AFX",
    "ADP": "IN RP",
    "ADV": "RB RBR RBS WRB",
    "AUX": "MD",
    "CCONJ": "CC",
    "DET": "DT PDT WDT",
    "INTJ": "UH",
    "NOUN": "NN NNS",
    "NUM": "CD",
    "PART": "POS TO",
    "PRON": "EX PRP PRP$ WP WP$",
    "PROPN": "NNP NNPS",
    "PUNCT": ", . : `` '' -LRB- -RRB- HYPH",
    "SCONJ": "",
    "SYM": "SYM $ #",
    "VERB": "VB VBD VBG VBN VBP VBZ",
}
_UPOS = {tag: universal for universal, tags in _UNIVERSAL.items() for tag in [universal, *tags.split()]}


def to_conllu(dependencies: Sequence[Dependency], number: int = 1) -> str:
    """Write what `HeadRules.dependencies` gives as one sentence of CoNLL-U, with the blank line that ends it."""
    lines = [f"# sent_id = {number}", f"# text = {' '.join(dependency.word for dependency in dependencies)}"]
    for position, (word, tag, head) in enumerate(dependencies, 1):
        upos = _UPOS.get(tag, "PUNCT" if tag not in PENN_TAGS and is_punctuation(word) else "X")
        # Head rules give no finer relations.
        relation = "root" if not head else "punct" if upos == "PUNCT" else "dep"
        columns = [str(position), word, "_", upos, tag or "_", "_", str(head), relation, "_", "_"]
        lines.append("\t".join(columns))
    return unicodedata.normalize("NFC", "\n".join(lines) + "\n\n")
