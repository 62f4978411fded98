"""The candidates of a sweep: grids of settings, and a parser and a name for each setting."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from deduce.errors import DeduceError, warn
from deduce.experiments.setting import Setting, dashed
from deduce.model import Model, wrap
from deduce.parser import Parser
from deduce.search.coarse_to_fine import CoarseToFine
from deduce.search.pruners import pruner_name

_NAMED_OPTIONS = ("coarse_map", "coarse_grammar", "retry", "rules", "agenda", "engine")
"""Those that a pruner's own name does not show."""


def grid(**lists: Sequence[Any]) -> list[Setting]:
    """Every combination of one value from each list that has any."""
    axes = {name: dict.fromkeys(values) for name, values in lists.items() if values}
    return [Setting(**dict(zip(axes, values))) for values in itertools.product(*axes.values()) if values]


def with_merits(settings: Iterable[Setting], merits: Sequence[str]) -> list[Setting]:
    """The settings, with each beam that names no merit tried with each of these."""
    found = []
    for setting in settings:
        is_open = merits and setting.has_beam and not setting.merit
        found += [evolve(setting, merit=merit) for merit in dict.fromkeys(merits)] if is_open else [setting]
    return found


def default_grid(model: Model, shared: Setting) -> list[Setting]:
    if own := wrap(model).searcher.default_pruning:
        thresholds = grid(coarse_to_fine=own.sweep_thresholds[1:])
        return thresholds + grid(coarse_to_fine=[own.threshold], beam=own.sweep_beams)
    beams = grid(beam=(5, 7, 10, 15, 20, 40)) + grid(threshold=(1e-2, 1e-3, 1e-4, 1e-5))
    beams += [Setting(beam=12, threshold=1e-4), Setting(beam=30, threshold=1e-5)]
    if not (grammar := wrap(model).searched_grammar):
        return beams
    thresholds = grid(coarse_to_fine=(1e-2, 1e-3, 1e-4))
    coarse_to_fine = thresholds[0].with_defaults(shared).pruners()[0]
    assert isinstance(coarse_to_fine, CoarseToFine)
    try:
        coarse_to_fine.links(grammar)
    except DeduceError as error:
        warn(f"coarse-to-fine is left out: {error}")
        return beams
    return beams + thresholds


class Candidate(NamedTuple):
    """A setting to be measured, with its command-line options if it has any."""

    name: str
    options: str | None
    parser: Parser
    setting: Setting


def default_baseline(parser: Parser) -> Setting:
    """The exhaustive search, or the nearest to it that the model can afford."""
    baseline = Setting(coarse_to_fine=own.sweep_thresholds[0] if (own := parser.default_pruning) else None)
    if baseline.coarse_to_fine:
        warn(
            "this model is too slow with nothing cut,"
            f" so coarse-to-fine {baseline.coarse_to_fine:g} stands for the exhaustive search"
        )
    return baseline


def candidates(
    parser: Parser,
    baseline: Setting,
    settings: Iterable[Setting],
    shared: Setting,
    sentences: Sequence[Sequence[str]],
) -> list[Candidate]:
    """The baseline, and then the settings. Each has the engine that it would have alone."""
    is_pruned = baseline.has_beam or baseline.pruner or baseline.coarse_to_fine
    found = [_candidate(parser, baseline, shared if is_pruned else evolve(shared, retry=None), sentences)]
    used: set[str] = set()
    for setting in settings:
        candidate = _candidate(parser, setting, shared, sentences)
        inherited = setting.with_defaults(shared).given.keys() - setting.given.keys()
        used |= inherited if candidate.parser.effective_pruning else inherited - {"retry"}
        if any(other.name == candidate.name for other in found):
            candidate = candidate._replace(name=f"{candidate.name} (row {len(found) + 1})")
        found.append(candidate)
    for name in sorted(shared.given.keys() - used - {"rules", "agenda", "engine"}):
        warn(f"--{dashed(name)} has no effect on any of these settings")
    return found


def _candidate(
    parser: Parser, setting: Setting, shared: Setting, sentences: Sequence[Sequence[str]]
) -> Candidate:
    whole = setting.with_defaults(shared)
    try:
        parser = evolve(parser, **whole.arguments())
    except DeduceError as error:
        options = whole.options()
        raise type(error)(f"with {options}: {error}" if options else str(error)) from None
    evolve(whole, retry=setting.retry).warn_of_unused(parser)
    texts = {id(pruner): text for pruner, text in zip(parser.pruning[::-1], whole.pruner[::-1])}
    parts = [_pruner_name(pruner, texts.get(id(pruner))) for pruner in parser.effective_pruning]
    parts += [_option_name(*pair) for pair in setting.given.items() if pair[0] in _NAMED_OPTIONS]
    parser = evolve(parser, engine=parser.engine_for(sentences))
    return Candidate(", ".join(parts) or "exhaustive", whole.options(), parser, setting)


def _pruner_name(pruner: object, named_as: object) -> str:
    """A pruner's description, or if it has none, its class and the arguments that it was given."""
    name = pruner_name(pruner)
    if name == type(pruner).__name__ and isinstance(named_as, str) and named_as.endswith(")"):
        return name + named_as[named_as.index("(") :]
    return name


def _option_name(name: str, value: object) -> str:
    if isinstance(value, bool):
        return ("" if value else "no ") + name
    text = " ".join(map(str, value)) if isinstance(value, tuple) else getattr(value, "__name__", None)
    return f"{dashed(name)} {text or pruner_name(value)}"
