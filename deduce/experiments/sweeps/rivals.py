"""From settings to parsers, each with a name of its own."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from deduce.errors import DeduceError, warn
from deduce.experiments.setting import Setting
from deduce.parser import Parser
from deduce.search.pruners import name_of

_NOT_IN_A_PRUNER_S_NAME = ("coarse_map", "coarse_grammar", "retry", "rules", "agenda", "engine")


class Rival(NamedTuple):
    name: str
    options: str | None
    parser: Parser


def rivals(
    parser: Parser, settings: Iterable[Setting], shared: Setting, sentences: Sequence[Sequence[str]]
) -> list[Rival]:
    """The exhaustive search, and then the settings. Each has the engine that it would have alone."""
    uncut = Setting(coarse_to_fine=own.sweep_thresholds[0] if (own := parser.default_pruning) else None)
    if uncut.coarse_to_fine:
        warn(
            "this model is too slow with nothing cut,"
            f" so coarse-to-fine {uncut.coarse_to_fine:g} stands for the exhaustive search"
        )
    found = [_rival(parser, uncut, evolve(shared, retry=None), sentences)]
    used: set[str] = set()
    for setting in settings:
        rival = _rival(parser, setting, shared, sentences)
        inherited = setting.over(shared).given.keys() - setting.given.keys()
        used |= inherited if rival.parser.pruners else inherited - {"retry"}
        if any(other.name == rival.name for other in found):
            rival = rival._replace(name=f"{rival.name} (row {len(found) + 1})")
        found.append(rival)
    for name in sorted(shared.given.keys() - used - {"rules", "agenda", "engine"}):
        warn(f"--{name.replace('_', '-')} has no effect on any of these settings")
    return found


def _rival(parser: Parser, setting: Setting, shared: Setting, sentences: Sequence[Sequence[str]]) -> Rival:
    whole = setting.over(shared)
    try:
        parser = evolve(parser, **whole.arguments())
    except DeduceError as error:
        raise type(error)(
            f"with {options}: {error}" if (options := whole.options()) else str(error)
        ) from None
    evolve(whole, retry=setting.retry).warn_of_unused(parser)
    texts = {id(pruner): text for pruner, text in zip(parser.pruning[::-1], whole.pruner[::-1])}
    parts = [_pruner_name(pruner, texts.get(id(pruner))) for pruner in parser.pruners]
    parts += [_option_name(*pair) for pair in setting.given.items() if pair[0] in _NOT_IN_A_PRUNER_S_NAME]
    parser = evolve(parser, engine=parser.engine_for(sentences))
    return Rival(", ".join(parts) or "exhaustive", whole.options(), parser)


def _pruner_name(pruner: object, named_as: object) -> str:
    """One that cannot describe itself goes by its class, and the arguments that it was given."""
    name = name_of(pruner)
    if name == type(pruner).__name__ and isinstance(named_as, str) and named_as.endswith(")"):
        return name + named_as[named_as.index("(") :]
    return name


def _option_name(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return ("" if value else "no ") + name
    text = " ".join(map(str, value)) if isinstance(value, tuple) else getattr(value, "__name__", None)
    return f"{name.replace('_', '-')} {text or name_of(value)}"
