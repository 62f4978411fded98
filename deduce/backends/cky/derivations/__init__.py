"""Hyperedges and best derivations, found again in a filled chart."""
