"""How kernels are made: compiling and caching, SIMD vectors, and the semirings as machine code."""
