"""Readings by dependencies: parses are one reading if each word has the same head, and the same words are verbs."""
