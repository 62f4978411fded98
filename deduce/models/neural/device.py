"""Where a network runs: on a GPU if there is one, unless DEDUCE_DEVICE names another device."""

import multiprocessing
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import torch

from deduce.errors import DeduceError


def limit_threads() -> None:
    """Keep a worker to its share of the cores, which it may have learnt after it imported torch."""
    if multiprocessing.parent_process() and (threads := os.environ.get("OMP_NUM_THREADS", "")).isdigit():
        torch.set_num_threads(max(int(threads), 1))


def device() -> torch.device:
    if not (name := os.environ.get("DEDUCE_DEVICE")):
        return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")
    try:
        torch.zeros(1, device=name).cpu()
    except (AssertionError, ImportError, RuntimeError):
        raise DeduceError(f"DEDUCE_DEVICE is {name!r}, which torch cannot use here; try cpu") from None
    return torch.device(name)


def forked_rng() -> AbstractContextManager[None]:
    """A block that leaves the caller's random numbers as they were, on the CPU and on any GPU in use."""
    kind = device().type
    if kind == "cpu":
        return torch.random.fork_rng([])
    return torch.random.fork_rng(range(torch.accelerator.device_count()), device_type=kind)


def seed(number: int) -> None:
    """Seed the CPU's random numbers, and those of any GPU in use."""
    if device().type == "cpu":
        torch.default_generator.manual_seed(number)
    else:
        torch.manual_seed(number)


@contextmanager
def reporting_out_of_memory() -> Iterator[None]:
    """Turn a GPU's lack of memory into a message."""
    try:
        yield
    except RuntimeError as error:
        if not (isinstance(error, torch.OutOfMemoryError) or "out of memory" in str(error)):
            raise
        raise DeduceError(
            "the GPU is out of memory; free some, or set DEDUCE_DEVICE=cpu to do without it"
        ) from None
