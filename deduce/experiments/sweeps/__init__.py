"""Comparing ways to search, on one set of sentences."""
