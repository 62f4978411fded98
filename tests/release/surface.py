"""The package's public surface as plain data, to compare with what a release recorded."""

import functools
import importlib
import inspect
import json

import typer.main

TIMED = {"seconds", "seconds_low", "seconds_high", "speedup", "too_quick", "recommended"}
"""The keys whose values depend on a clock."""


def resolve(path):
    """`deduce.render.trees:drawn`, or `deduce:Grammar.load`."""
    module, _, names = path.partition(":")
    return functools.reduce(getattr, names.split("."), importlib.import_module(module))


def parameters(function):
    """Each parameter as [name, kind, default]. A default that is not a plain value is only "given"."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | None) else "given"

    return [
        [p.name, p.kind.name, default(p.default)] for p in inspect.signature(function).parameters.values()
    ]


def commands():
    """The command line's own definition: each command's name, and its parameters."""
    from deduce.commands import application

    return {name: c.params for name, c in typer.main.get_command(application()).commands.items()}


def flags(params):
    """How each parameter is typed. Arguments go by their position, and options by each spelling."""
    arguments = [p for p in params if p.param_type_name == "argument"]
    found = {
        f"argument {number}": {"required": p.required, "many": p.nargs == -1}
        for number, p in enumerate(arguments, 1)
    }
    for p in params:
        for name in [*p.opts, *p.secondary_opts] if p.param_type_name == "option" else ():
            found[name] = {"required": p.required, "many": p.multiple, "takes_value": not p.is_flag}
    return found


def value(expression):
    """Of an expression over the package's names, as JSON has it."""
    package = importlib.import_module("deduce")
    return json.loads(
        json.dumps(eval(expression, {name: getattr(package, name) for name in package.__all__}))
    )


def rules(file):
    from deduce import Grammar, Word

    grammar = Grammar.load(file)
    listed = [
        [rule.lhs, [[s.text] if isinstance(s, Word) else s for s in rule.rhs], rule.weight]
        for rule in grammar.rules
    ]
    return {"start": grammar.start, "rules": json.loads(json.dumps(listed))}
