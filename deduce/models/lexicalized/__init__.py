"""A head-driven model after Collins (1999)."""
