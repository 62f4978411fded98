"""What a reader makes of the training sentences. An encoder's states take gigabytes, so they wait on disk."""

from collections.abc import Sequence
from typing import IO

import numpy as np
import torch
from torch import Tensor

from deduce.errors import DeduceError
from deduce.grammar.arrays import Array


class FeatureCache:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[int, tuple[int, Sequence[int], np.dtype]] = {}

    def put(self, number: int, rows: Tensor) -> None:
        array: Array = (rows.half() if rows.is_floating_point() else rows).numpy()
        self._places[number] = self._file.seek(0, 2), array.shape, array.dtype
        try:
            self._file.write(array.tobytes())
            self._file.flush()
        except OSError as error:
            raise DeduceError(
                f"cannot keep the encoder's states in a temporary file: {error.strerror};"
                " set TMPDIR to a folder with more room"
            ) from None

    def __getitem__(self, number: int) -> Tensor:
        offset, shape, kind = self._places[number]
        self._file.seek(offset)
        data = self._file.read(int(np.prod(shape)) * kind.itemsize)
        return torch.tensor(np.frombuffer(data, kind).reshape(shape))
