"""Weighted hypergraphs and the algorithms on them. Nothing here knows of grammars or spans."""
