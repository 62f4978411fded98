"""CKY in compiled kernels, exhaustive or under a beam, for the numeric semirings."""
