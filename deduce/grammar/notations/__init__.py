"""Text to rules, and back. Nothing here knows the class `Grammar`.

`reader.py` is the entry point. `arrows`, `bnf` and `columns` have one rule a line, and share `layout.py` and
`line_parser.py`. `ebnf`, `iso`, `w3c`, `abnf` and `jsgf` share `recursive_descent.py`. All give regular
expressions, which `assembly.py` turns into rules.
"""
