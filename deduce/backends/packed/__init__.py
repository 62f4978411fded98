"""Forests without cycles that are held as arrays."""
