"""Sums over all the trees of a table of span scores, and the forest of its likely spans."""
