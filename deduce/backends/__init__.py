"""The backends, which run a rule set: the agenda defines the answer, and the others reach it faster."""
