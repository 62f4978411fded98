"""Tools for grammar writers that need a parser: finding faults and ambiguity, and running suites of sentences."""
