"""Searching one sentence: span masks, pruners, coarse-to-fine, and the cascade of passes that applies them."""
