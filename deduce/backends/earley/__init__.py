"""Long inputs in linear time: Earley's algorithm, with Leo's treatment of right recursion, in compiled code."""
