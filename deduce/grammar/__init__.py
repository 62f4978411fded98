"""Grammars: notation, binarisation, normal forms, checks and generation."""
