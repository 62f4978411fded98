"""Opening a model of any kind."""

import os

from deduce import plugins
from deduce.files.reading import PathLike
from deduce.grammar.grammar import Grammar
from deduce.models.model import Model


def load(name: PathLike, encoding: str | None = None) -> Model:
    """A file of rules, a trained model, the bundled one of that name, or your own as `module:name`."""
    if isinstance(name, str) and plugins.names_code(name) and not os.path.exists(name):
        model: Model = plugins.instance(name, {}, "model", ("forest",))
        return model
    return Grammar.load(name, encoding)
