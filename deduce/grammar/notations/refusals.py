"""Files that are grammars of some kind, but of none that is read. Each is named, with what to do."""

import re

from deduce.errors import DeduceError

_KINDS = (
    (
        r"\A\s*(?:<\?xml|<!--|<!DOCTYPE|<grammar\s)(?s:.*)<rule\s|\A\s*#ABNF\s+1",
        "an SRGS speech grammar; convert it to JSGF, which is read",
    ),
    (r"\A\s*<(?:\?xml|!DOCTYPE|html)", "XML or HTML, and no grammar; save just the rules as plain text"),
    (
        r"^%%[ \t]*$|^%(?:token|left|right|union)\b(?!.*(?:->|→))",
        "a yacc grammar; keep just its rules, without actions, as in list -> 'owl' | list ',' 'owl'",
    ),
    (
        r"^[ \t]*\d+[ \t]+(?:NONTERMINAL|UNARYRULE|BINARYRULE|WORDTAG)[ \t]",
        "a file of counts; divide each rule's count by that of its left side, and write S -> NP VP [0.5]",
    ),
    (
        r"^[a-z]\w*(?:\(.*\))?[ \t]*-->[^.]*?(?:\[[^\]\d]*\]|\w,\s*\w+|\w|\))\.[ \t]*(?:%.*)?$",
        "a Prolog DCG; write s --> np, [owls]. as s -> np 'owls', and any arguments into the names",
    ),
    (
        r"^(?:lexer |parser )?grammar \w+;(?s:.*?)^\w+\s*:",
        "an ANTLR grammar; keep just its rules, without actions, and read them with --notation ebnf",
    ),
    (r"^%(?:import|ignore) \w", "a Lark grammar; keep just its rules, and read them with --notation ebnf"),
    (r"\A\s*\(\s*(?:ROOT|TOP|S)?\s*\(\w", "a treebank; deduce train makes a grammar of it"),
)
_HEAD = 8000  # characters
_CLUES = (
    "<?xml",
    "<!",
    "<grammar",
    "<html",
    "#ABNF",
    "%%",
    "%token",
    "%import",
    "%ignore",
    "%left",
    "%right",
    "%union",
    "-->",
    "grammar ",
)


def refuse_other_kinds(text: str, source: str) -> None:
    head = text[:_HEAD]
    if not (
        any(clue in head for clue in (*_CLUES, "TERMINAL", "RULE", "WORDTAG"))
        or head.lstrip().startswith("(")
    ):
        return  # compiling the patterns would slow every small command
    for pattern, what in _KINDS:
        if found := re.search(pattern, head, re.MULTILINE):
            line = head.count("\n", 0, found.start()) + 1
            raise DeduceError(f"{source}:{line}: this seems to be {what}")
