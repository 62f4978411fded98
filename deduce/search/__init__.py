"""Searching one sentence: the choice of rule set, agenda, pruners and engine, and running it."""
