"""A network scores each labelled span, and CKY does the rest (Stern, Andreas and Klein 2017; Kitaev and Klein 2018)."""
