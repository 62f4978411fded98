"""A treebank's own rules, with their weights raised to a power."""

import itertools
from typing import Annotated

from deduce import Grammar, Rule, train
from deduce.model import TrainedModel
from deduce.models.kinds import Kind, Option, Splice, Trained


class Tempered(TrainedModel):
    kind = "tempered"

    def __init__(self, text, settings):
        self._text, self._settings = text, settings
        plain = Grammar.from_string(text)
        rules = [Rule(rule.lhs, rule.rhs, rule.weight ** settings["power"]) for rule in plain.rules]
        self._grammar = Grammar(rules, plain.start)

    @property
    def settings(self):
        return self._settings

    @property
    def searched_grammar(self):
        return self._grammar

    def forest(self, words, constraints, search):
        return search.parse(self._grammar, words, constraints)

    def fields(self):
        return {"rules": self._text, "settings": self._settings}


def fit(treebanks, power, splice):
    plain = train(itertools.chain(*treebanks), plain=True, splice=splice)
    return Tempered(plain.to_string(), {**plain.settings, "power": power})


def train_by_options(
    run,
    *,
    power: Annotated[float, Option("The exponent.", "X")] = 1.0,
    rounds: Annotated[int, Option("Unused.", "N")] = 1,
    splice: Splice = None,
):
    return Trained(fit(run.treebanks, power, splice or ()), f"rules to the power of {power:g}")


KIND = Kind(
    train=train_by_options,
    from_fields=lambda fields, source: Tempered(fields["rules"], fields["settings"]),
    retrain=lambda model, treebanks, jobs: fit(treebanks, model.settings["power"], model.spliced_labels),
)
