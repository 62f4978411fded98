"""The names that start symbols often have."""

LIKELY_STARTS = frozenset({"ROOT", "TOP", "START", "Root", "Start", "VROOT", "S1"})
