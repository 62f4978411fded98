"""Which tags of a treebank are punctuation."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

from deduce.trees.tree import Tree

COLLINS = frozenset([",", ":", "``", "''", "."])
PENN_MARKS = COLLINS | {"-LRB-", "-RRB-", "HYPH"}
"""Those five, with the tags of brackets and hyphens."""
_PENN = """CC CD DT EX FW IN JJ JJR JJS LS MD NN NNS NNP NNPS PDT POS PRP PRP$ RB RBR RBS RP SYM TO UH VB VBD VBG VBN
VBP VBZ WDT WP WP$ WRB $ # -LRB- -RRB- -LSB- -RSB- -LCB- -RCB- -NONE- ADD AFX GW HYPH NFP XX"""
PENN_TAGS = COLLINS.union(_PENN.split())
_SPELLED_OUT = {"-LSB-", "-RSB-", "-LCB-", "-RCB-", "*LRB*", "*RRB*"}
_READ_ALOUD = set("%‰&#@§％＆")  # Unicode counts these as punctuation
_LEAST_SHARE = 0.9


def is_punctuation(word: str) -> bool:
    return word in _SPELLED_OUT or all(
        c == "`" or (unicodedata.category(c).startswith("P") and c not in _READ_ALOUD) for c in word
    )


def punctuation_tags(trees: Iterable[Tree]) -> frozenset[str]:
    """The tags of punctuation: Collins's five Penn tags, and any non-Penn tag whose words nearly all are."""
    words: Counter[str] = Counter()
    marks: Counter[str] = Counter()
    for tree in trees:
        for node in tree.subtrees():
            if node.label not in PENN_TAGS and node.is_tag:
                words[node.label] += 1
                marks[node.label] += all(map(is_punctuation, node.words()))
    return COLLINS.union(tag for tag in words if marks[tag] >= _LEAST_SHARE * words[tag])
