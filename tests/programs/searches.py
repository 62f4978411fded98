"""The ways to parse a grammar by a program, for the tests that compare every search with brute force."""

from deduce import Earley, LeftCorner, Program

BACKWARDS = Program.from_string("""
    # CKY with its premises in another order, and with an item of its own between two constituents
    [A, i, j] <- scanned(A, i, j)
    [A, i, i] <- empty(A), {at(i)}
    [A, i, j] <- unary(A, B), [B, i, j]
    lacks(A, B, j, k) <- [C, j, k], binary(A, B, C)
    [A, i, k] <- lacks(A, B, j, k), [B, i, j]
    at(n) <- {length(n)}
    at(i - 1) <- {at(i)}, 0 < i
    goal <- length(n), start(S), [S, 0, n]
""")
PROGRAMS = [*map(Program.load, ["cky", "earley", "left-corner"]), BACKWARDS]
BY_PROGRAMS = [{"rules": rules, "engine": engine} for rules in PROGRAMS for engine in ("agenda", "compiled")]
BY_PROGRAMS += [{"rules": rules, "engine": "compiled"} for rules in (Earley, LeftCorner)]


def some(seed, count=3):
    """A few of them, which go round with the seed."""
    return [BY_PROGRAMS[(seed * count + offset) % len(BY_PROGRAMS)] for offset in range(count)]
