"""The compiled engine: exhaustive or beam CKY in numba, for the numeric semirings."""
