"""Parsing one word at a time: surprisal, the next word, and the best analysis so far."""
