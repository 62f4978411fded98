"""Files that are grammars of some kind, but of none that is read. Each is named, with what to do."""

import re
from collections.abc import Iterable

from deduce.errors import DeduceError

_KINDS = (
    (
        r"\A\s*(?:<\?xml|<!--|<!DOCTYPE|<grammar\s)(?s:.*)<rule\s|\A\s*#ABNF\s+1",
        "an SRGS speech grammar; convert it to JSGF, which is read",
    ),
    (r"\A\s*<(?:\?xml|!DOCTYPE|html)", "XML or HTML, and no grammar; save just the rules as plain text"),
    (
        r"^%%[ \t]*$|^%(?:token|union)\b(?!.*(?:->|→))",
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
    (r"\A\s*\(\s*(?:ROOT|TOP|S)?\s*\(\w", "a treebank; deduce train makes a grammar of it"),
)
# These two are looked for in the text with its quoted words emptied.
_INSTAPARSE = (
    r"""^[^#\n]*?(?:[=:|(]\s*|[\w")?*+>] +)#""|^[^#\n]*[\s=(]<\s*""\s*>""",
    "an instaparse grammar; write a pattern #'...' as /.../ in a rule with ->, and leave out < > that hide a part",
)
_NEARLEY = (
    r"""^[^#\n]*[\w")\]]:[*+?](?![^\s|)])|^[^#\n]*\{%(?s:.*?)%\}|^@(?:builtin|include|lexer)\s""",
    "a nearley grammar; write :* as *, :+ as +, :? as ?, null as ε and [a-z] as /[a-z]/, and leave out {% %} and @",
)
_W3C_LEXEME = re.compile(r"""/\*.*?\*/|(?<!\S)(?://|#(?!x)).*|("[^"\n]*"|'[^'\n]*'|\[[^\]\n]+\])""")
_HEAD = 8000  # characters
_CLUES_OF_MARKUP = ("<?xml", "<!", "<grammar", "<html", "#ABNF")
_CLUES_OF_DIRECTIVES = ("%%", "%token", "%union")
_CLUES = (*_CLUES_OF_MARKUP, *_CLUES_OF_DIRECTIVES, "-->", "grammar ", "TERMINAL", "RULE", "WORDTAG")
_CLUES_OF_TOOLS = ("#'", '#"', "<'", '<"', ":*", ":+", ":?", "{%", "@builtin", "@include", "@lexer")


def refuse_other_kinds(text: str, source: str) -> None:
    head = text[:_HEAD]
    if "#JSGF" in head:
        return
    # Compiling the patterns would slow every small command.
    if any(clue in head for clue in _CLUES) or head.lstrip().startswith("("):
        _refuse(_KINDS, _without_block_comments(head), source)
    if any(clue in head for clue in _CLUES_OF_TOOLS) and not re.search(r"^%start ", head, re.MULTILINE):
        code = re.sub(
            r""""(?:\\.|[^"\\\n])*"|(?<!\w)'(?:\\.|[^'\\\n])*'""", '""', _without_block_comments(head)
        )
        heads = set(re.findall(r"^\s*(\S+)\s+->", text, re.MULTILINE))  # a tag may be spelled like a sign
        code = re.sub(r"\S+", lambda chunk: "x" if chunk[0] in heads else chunk[0], code)
        if '""' in code or re.search(r"\]:[*+?]|\{% .* %\}", code):
            _refuse([_NEARLEY if "->" in code else _INSTAPARSE], code, source)


def refuse_gbnf(text: str, source: str, notation: str | None) -> None:
    """Refuse GBNF that would be misread. It is much like the W3C's EBNF, but there a backslash is a letter."""
    is_named = source.lower().endswith(".gbnf")
    if not (is_named or ("root" in text and re.search(r"^root\s*::=", text, re.MULTILINE))):
        return
    for number, line in enumerate(_without_block_comments(text).split("\n"), 1):
        if _needs_gbnf(line, notation):
            raise DeduceError(
                rf"{source}:{number}: this seems to be llama.cpp's GBNF; write escapes such as \n as #xA, outside"
                " quotes, write . as [^#x0], write out counts such as {2}, and read it with --notation w3c; without"
                " classes of letters, --notation ebnf reads it as it is"
            )


def _needs_gbnf(line: str, notation: str | None) -> bool:
    """Whether a line would be misread in the notation that was guessed."""
    terminals = [text for text in _W3C_LEXEME.findall(line) if text[:1] == "[" or notation != "ebnf"]
    if any(re.search(r"\\[nrtxuU\\]", text) for text in terminals):
        return True
    rest = _W3C_LEXEME.sub("x", line)
    return notation == "w3c" and bool(re.search(r'["\\]|[\w)]\{\d|(?<!\w)\.', rest))


def _without_block_comments(text: str) -> str:
    return re.sub(
        r"(?<!\S)(?:/\*.*?\*/|\(\*.*?\*\))", lambda found: "\n" * found[0].count("\n"), text, flags=re.DOTALL
    )


def _refuse(kinds: Iterable[tuple[str, str]], text: str, source: str) -> None:
    for pattern, what in kinds:
        if found := re.search(pattern, text, re.MULTILINE):
            line = text.count("\n", 0, found.start()) + 1
            raise DeduceError(f"{source}:{line}: this seems to be {what}")
