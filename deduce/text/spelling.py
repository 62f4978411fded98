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
    """The spelling that a plain keyboard gives."""
    plain = word if word.isascii() else word.translate(_CHARACTERS)
    return _WORDS.get(plain, plain)


def spelled(word: str) -> str:
    """As a trained model has it."""
    return as_typed(unicodedata.normalize("NFC", word))
