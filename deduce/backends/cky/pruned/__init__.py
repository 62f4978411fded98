"""Best scores under a beam, a cell at a time."""
