"""Corpus runs and sweeps."""
