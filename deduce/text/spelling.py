"""One spelling for the quotes, brackets and dashes that treebanks and keyboards spell in several ways."""

import unicodedata

_CHARACTERS = str.maketrans(
    {
        **dict.fromkeys("‘’‛ʼ", "'"),
        **dict.fromkeys("“”„‟", '"'),
        **dict.fromkeys("‐‑‒–−", "-"),
        "—": "--",
        "―": "--",
        "…": "...",
    }
)
_WORDS = {
    **{"``": '"', "''": '"', "`": "'", "---": "--"},
    **{"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"},
}


def as_typed(word: str) -> str:
    """A word with its quotes, brackets and dashes as a plain keyboard spells them."""
    plain = word if word.isascii() else word.translate(_CHARACTERS)
    return _WORDS.get(plain, plain)


def spelled(word: str) -> str:
    """A word as a trained model spells it."""
    return as_typed(unicodedata.normalize("NFC", word))
