"""What can be done with a grammar and no sentence: checks, the normal form, generation."""
