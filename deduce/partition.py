"""A program's log partition for one sentence or a batch, with gradients for the facts that are torch tensors."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from deduce.backends.autograd import as_tensor, needs_gradient
from deduce.errors import DeduceError
from deduce.forest.forest import Forest
from deduce.rules.facts import detached, is_array, is_tensor
from deduce.semirings import INSIDE


def log_partition(
    prove: Callable[..., Forest], arities: Mapping[str, int], words: Any, facts: Mapping[str, Any]
) -> Any:
    """`prove` takes one sentence's words and facts."""
    shared: dict[str, Any] = {
        kind: list(own) if isinstance(own, Iterator) else detached(own) for kind, own in facts.items()
    }
    batched = {
        kind: own for kind, own in shared.items() if is_array(own) and own.ndim == arities.get(kind, -2) + 1
    }
    lengths = facts["length"].tolist() if is_array(facts.get("length")) else shared.get("length")
    if isinstance(lengths, Sequence) and all(isinstance(length, Integral) for length in lengths):
        batched["length"] = lengths
    elif "length" in shared:
        shared["length"] = lengths
    if not (words is None or isinstance(words, Sequence)):
        raise DeduceError(f"give a sentence or a list of sentences, and not {words!r}")
    parts = () if words is None or isinstance(words, str) else words
    is_batch = bool(batched) or (
        any(isinstance(own, list) or (isinstance(own, str) and " " in own) for own in parts)
    )
    if is_batch and isinstance(words, str):
        raise DeduceError("the arrays are those of a batch, so give a list of sentences")
    if is_batch and words is not None:
        batched["words"] = words
    sizes = {name: len(own) for name, own in batched.items()}
    if len(set(sizes.values())) > 1:
        raise DeduceError(
            f"a batch has one size, but {' and '.join(f'{name} has {size}' for name, size in sizes.items())}"
        )

    size = max(sizes.values(), default=1)
    learnt = [kind for kind, given in facts.items() if needs_gradient(given)]
    logs, marginals = (
        np.empty(size),
        {kind: np.zeros((size, *shared[kind].shape[kind in batched :])) for kind in learnt},
    )
    for number in range(size):
        forest = prove(**{"words": words, **shared, **{name: own[number] for name, own in batched.items()}})
        logs[number] = forest.value(INSIDE)
        for kind in learnt if logs[number] > -math.inf else ():
            marginals[kind][number] = forest.marginals(kind)

    part = slice(None) if is_batch else 0
    if tensors := [given for kind, given in facts.items() if is_tensor(given) and kind != "length"]:
        return as_tensor(
            logs[part],
            tensors[0],
            [facts[kind] for kind in learnt],
            [own[part] for own in marginals.values()],
        )
    return logs if is_batch else logs.item()
