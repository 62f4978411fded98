"""The ways to run a rule set faster than the agenda does, and to the same answer."""
