"""The settings of one search, in the words of the command line."""

import inspect
import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from attrs import asdict, evolve, field, fields_dict, frozen

from deduce import plugins
from deduce.core.agendas import AGENDAS, Agenda
from deduce.core.ruleset import RuleSet
from deduce.errors import DeduceError, warn
from deduce.files import bundled
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.parser import RULE_SETS, Parser
from deduce.search.beam import Beam
from deduce.search.cascade import as_tuple
from deduce.search.cell import MERITS
from deduce.search.coarse_to_fine import DEFAULT_LEVELS, CoarseToFine, Level
from deduce.search.projection import read_symbol_map
from deduce.search.pruners import Pruner

_NUMBERS = {"beam": int, "threshold": float, "coarse_to_fine": float, "coarse_levels": int}
_LISTS = ("coarse_map", "coarse_grammar", "pruner")
_COARSE = ("coarse_score", "coarse_levels", "coarse_map", "coarse_grammar")
_BOOLEANS = {"": True, "true": True, "yes": True, "false": False, "no": False}


def names_program(rules: str) -> bool:
    """Whether the value of `--rules` is a program's file, and not a class."""
    is_file = os.path.exists(rules) or rules.lower().removesuffix(".gz").endswith(".rules")
    return rules not in RULE_SETS and (is_file or rules in bundled.programs())


def dashed(name: str) -> str:
    return name.replace("_", "-")


@frozen(kw_only=True)
class Setting:
    """How to search. None leaves a choice open. A pruner, a rule set and an agenda may each be given by name."""

    beam: int | None = None
    threshold: float | None = None
    merit: str | None = None
    coarse_to_fine: float | None = None
    coarse_score: str | None = None
    coarse_levels: int | None = None
    coarse_map: tuple[str, ...] = field(default=(), converter=as_tuple)
    coarse_grammar: tuple[str, ...] = field(default=(), converter=as_tuple)
    pruner: tuple[str | Pruner | CoarseToFine, ...] = field(default=(), converter=as_tuple)
    retry: bool | None = None
    rules: str | Callable[[Sentence], RuleSet] | None = None
    agenda: str | Agenda | None = None
    engine: str | None = None

    @classmethod
    def of(cls, given: "SettingLike") -> "Setting":
        if isinstance(given, Setting):
            return given
        if isinstance(given, str):
            pairs: list[tuple[str, object]] = [part.partition("=")[::2] for part in split_at_commas(given)]
        elif isinstance(given, Mapping):
            pairs = list(given.items())
        else:
            return cls(pruner=list(given) if isinstance(given, Iterable) else given)
        values: dict[str, Any] = {}
        try:
            for key, value in pairs:
                name = _field_named(key)
                if name in _LISTS:
                    values[name] = values.get(name, ()) + as_tuple(_read(name, value))
                elif name in values:
                    raise DeduceError(f"{key} is given twice; each value needs a setting of its own")
                else:
                    values[name] = _read(name, value)
        except DeduceError as error:
            raise DeduceError(f"cannot read the setting {given!r}: {error}") from None
        return cls(**values)

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self, recurse=False).items() if value not in (None, ())}

    @property
    def has_beam(self) -> bool:
        return self.beam is not None or self.threshold is not None

    def with_defaults(self, shared: "Setting") -> "Setting":
        """This setting, with what it leaves open taken from `shared`, as far as that has an effect."""
        merged = evolve(shared, **self.given)
        effective = {name: value for name, value in merged.given.items() if not merged._why_unused(name)}
        return Setting(**effective | self.given)

    def _why_unused(self, name: str) -> str | None:
        if name == "merit" and not self.has_beam:
            return "without a beam or a threshold"
        if name in _COARSE and not self.coarse_to_fine:
            return "without a coarse-to-fine threshold"
        if name == "coarse_levels" and (self.coarse_map or self.coarse_grammar):
            return "beside a coarse map or grammar"
        return None

    def warn_of_unused(self, parser: Parser) -> None:
        """Warn of each option that has no effect on the parser that was made from this setting."""
        for name in self.given:
            if reason := self._why_unused(name):
                if name in _COARSE and parser.default_pruning:
                    reason = "on a model with its own levels"
                warn(f"--{dashed(name)} has no effect {reason}")
        if self.engine == "agenda" and parser.default_pruning and not parser.wrapped.searched_grammar:
            warn("--engine has no effect on a model with a search of its own")
        if self.retry is not None and not parser.effective_pruning:
            warn(f"--{'' if self.retry else 'no-'}retry has no effect without pruning")

    def levels(self) -> list[Level]:
        maps = [Level(read_symbol_map(path)) for path in self.coarse_map]
        grammars = [Grammar.load(name) for name in self.coarse_grammar]
        if maps and grammars and len(maps) != len(grammars):
            raise DeduceError("give one --coarse-map for each --coarse-grammar, or none")
        if self.coarse_levels not in (None, 1, 2):
            raise DeduceError(f"the coarse levels are 1 or 2, not {self.coarse_levels}")
        symbols = [level.symbols for level in maps or [Level()] * len(grammars)]
        return list(map(Level, symbols, grammars)) or maps or list(DEFAULT_LEVELS[: self.coarse_levels or 1])

    def pruners(self) -> list[Pruner | CoarseToFine]:
        found: list[Pruner | CoarseToFine] = []
        if self.coarse_to_fine is not None:
            found.append(CoarseToFine(self.coarse_to_fine, self.levels(), self.coarse_score or "posterior"))
        elif self.coarse_map or self.coarse_grammar:
            raise DeduceError("a coarse map or grammar needs a threshold: add --coarse-to-fine T")
        beam = Beam(self.beam, self.threshold, self.merit or MERITS[0])  # checks the merit, even if unused
        if self.has_beam:
            found.append(beam)
        for own in self.pruner:
            found.append(plugins.instance(own, {}, "pruner", ()))
        return found

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments for `Parser`."""
        found: dict[str, object] = {"pruning": self.pruners(), "rules": self.rules, "engine": self.engine}
        if isinstance(self.rules, str) and names_program(self.rules):
            from deduce.program import Program

            found["rules"] = Program.load(self.rules)
        elif isinstance(self.rules, str):
            rules = found["rules"] = plugins.find(self.rules, RULE_SETS, "rule set")
            if not hasattr(rules, "inferences") and not inspect.isfunction(rules):
                raise DeduceError(f"{self.rules} is not a rule set: it has no method inferences")
        if self.agenda is not None:
            found["agenda"] = plugins.instance(self.agenda, AGENDAS, "agenda", ("queue", "exhaustive"))
        if self.retry is not None:
            found |= {"retry": self.retry, "give_up": not self.retry}
        return {name: value for name, value in found.items() if value is not None}

    def text(self) -> str | None:
        """The setting as `--try` takes it, or None if it holds an object."""
        pairs = ((dashed(name), value) for name, values in self.given.items() for value in as_tuple(values))
        return self.options() and shlex.quote(",".join(f"{name}={value}" for name, value in pairs))

    def options(self) -> str | None:
        """The setting as options to paste into a shell, or None if it holds an object, which has no name."""
        words = []
        for name, values in self.given.items():
            for value in as_tuple(values):
                if isinstance(value, bool):
                    words.append(f"--{'' if value else 'no-'}{name}")
                elif isinstance(value, str | int | float):
                    words += [f"--{dashed(name)}", str(value).removesuffix(".0")]
                else:
                    return None
        return shlex.join(words)


SettingLike = Setting | str | Mapping[str, object] | Sequence[Pruner | CoarseToFine]
"""A setting, as in `beam=10,merit=prior`; or the same as a mapping; or a list of pruners that work together."""


def split_at_commas(text: str) -> Iterator[str]:
    """The parts between commas, but for those in a pruner's arguments."""
    depth = start = 0
    for position, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            yield text[start:position]
            start = position + 1
    yield text[start:]


def _field_named(key: str) -> str:
    name, known = str(key).strip(" -").replace("-", "_"), fields_dict(Setting)
    if name[:1].isdigit():
        raise DeduceError(f"{key} has no key; each value needs a setting of its own")
    if name not in known:
        raise DeduceError(f"{key!r} is unknown; write KEY=VALUE with any of {', '.join(map(dashed, known))}")
    return name


def _read(name: str, value: object) -> object:
    if not isinstance(value, str) and (name not in _NUMBERS or value is None):
        return value
    text = str(value).strip()
    try:
        if name == "retry":
            return _BOOLEANS[text.lower()]
        if text:
            return _NUMBERS.get(name, str)(text)
    except (KeyError, ValueError):
        kind = "true or false" if name == "retry" else f"a {'whole ' if _NUMBERS[name] is int else ''}number"
        raise DeduceError(f"{dashed(name)} takes {kind}, not {text!r}") from None
    raise DeduceError(f"{dashed(name)} needs a value, after an equals sign")
