"""A grammar as a value: its rules, its lexicon, its binarisation, and sums over its trees."""
