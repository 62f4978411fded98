"""Reading files however they were saved."""

import gzip
import random

from tests.support import (
    deduce,
)


def test_a_truncated_file_says_so(tmp_path):
    generator = random.Random(1)
    data = gzip.compress("".join(f"S -> 'w{generator.random()}'\n" for _ in range(300)).encode())
    for size in (12, 500, 1001, 2002, len(data) - 3):
        (tmp_path / "g.gz").write_bytes(data[:size])
        assert "it is truncated" in deduce("export", tmp_path / "g.gz").stderr
