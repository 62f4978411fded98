"""Many settings from a few lists."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from attrs import evolve

from deduce.errors import DeduceError, warn
from deduce.experiments.setting import Setting
from deduce.model import Model, wrap


def grid(**lists: Sequence[Any]) -> list[Setting]:
    """Every combination of one value from each list that has any."""
    axes = {name: dict.fromkeys(values) for name, values in lists.items() if values}
    return [Setting(**dict(zip(axes, values))) for values in itertools.product(*axes.values()) if values]


def with_merits(settings: Iterable[Setting], merits: Sequence[str]) -> list[Setting]:
    """A beam that names no merit is tried with each."""
    return [
        evolve(setting, merit=merit)
        for setting in settings
        for merit in (
            dict.fromkeys(merits) if merits and setting.has_beam and not setting.merit else [setting.merit]
        )
    ]


def default_grid(model: Model, shared: Setting) -> list[Setting]:
    if own := wrap(model).searcher.default_pruning:
        thresholds = grid(coarse_to_fine=own.sweep_thresholds[1:])
        return thresholds + grid(coarse_to_fine=[own.threshold], beam=own.sweep_beams)
    beams = grid(beam=(5, 7, 10, 15, 20, 40)) + grid(threshold=(1e-2, 1e-3, 1e-4, 1e-5))
    beams += [Setting(beam=12, threshold=1e-4), Setting(beam=30, threshold=1e-5)]
    if not (grammar := wrap(model).searched_grammar):
        return beams
    thresholds = grid(coarse_to_fine=(1e-2, 1e-3, 1e-4))
    coarse_to_fine = thresholds[0].over(shared).pruners()[0]
    try:
        coarse_to_fine.links(grammar)
    except DeduceError as error:
        warn(f"coarse-to-fine is left out: {error}")
        return beams
    return beams + thresholds
