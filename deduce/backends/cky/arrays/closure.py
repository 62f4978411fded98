"""Summing the cycles among the symbols of one span."""

from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import Ring, add_product, star
from deduce.grammar.arrays import Array


@kernel
def close_matrix(ring: Ring, matrix: Array, size: int) -> None:
    """Replace a flat square matrix M by M* = 1 + M + M*M + ... (Lehmann 1977).

    For each pivot p: M[i, j] += M[i, p] * star(M[p, p]) * M[p, j].
    """
    for pivot in range(size):
        loops = star(ring, matrix[pivot * size + pivot])
        matrix[pivot * size + pivot] = ring.one
        for j in range(size):
            matrix[pivot * size + j] = add_product(ring, ring.zero, loops, matrix[pivot * size + j])
        for i in range(size):
            through = matrix[i * size + pivot]
            if i != pivot and through > ring.zero:
                matrix[i * size + pivot] = ring.zero
                for j in range(size):
                    matrix[i * size + j] = add_product(
                        ring, matrix[i * size + j], through, matrix[pivot * size + j]
                    )
