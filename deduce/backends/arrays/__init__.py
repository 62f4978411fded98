"""Hypergraphs that are held as arrays: their values in any semiring, and their derivations."""
