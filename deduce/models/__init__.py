"""Models: what each step of a parse weighs."""
