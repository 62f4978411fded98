"""How kernels are made: compiling and caching, vectors, and the rings that they compute in."""
