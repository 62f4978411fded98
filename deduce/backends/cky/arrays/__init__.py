"""What kernels work on: grammars, charts and masks as arrays."""
