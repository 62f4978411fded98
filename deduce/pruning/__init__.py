"""Pruning: beams, coarse-to-fine, and the protocol for your own."""
