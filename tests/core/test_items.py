"""What the package reads from an item."""

from typing import NamedTuple

import numpy as np
import pytest

from deduce import Constituent
from deduce.core.items import name_of, span_of, symbol_of


class Category(NamedTuple):
    symbol: str
    start: int
    end: int

    def __str__(self):
        return f"[{self.symbol}*, {self.start}, {self.end}]"


class Interval(NamedTuple):
    start: str
    end: str


@pytest.mark.parametrize(
    ("item", "span", "symbol", "name"),
    [
        (Constituent("NP", 0, 2), (0, 2), "NP", "NP"),
        (Constituent("NP", np.int32(0), np.int64(2)), (0, 2), "NP", "NP"),
        (Category("S/NP", 1, 3), (1, 3), "S/NP", "S/NP*"),
        (Interval("dawn", "dusk"), None, None, "Interval(start='dawn', end='dusk')"),
        ("goal", None, None, "goal"),
    ],
)
def test_span_symbol_and_name(item, span, symbol, name):
    assert (span_of(item), symbol_of(item), name_of(item)) == (span, symbol, name)
