"""Inside and outside values of every item, and exact counts."""
