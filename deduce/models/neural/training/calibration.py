"""Making shares mean what they say. A network is surer than it should be of text that it has not seen."""

from collections.abc import Sequence

import numpy as np

from deduce.models.neural.kernels.phrases import NO_NODE, Table
from deduce.models.neural.network import Encoded
from deduce.models.neural.scorer import Scorer
from deduce.models.neural.training.examples import Example

TEMPERATURES = [tenths / 10 for tenths in range(6, 26)]


def temperatures(scorer: Scorer, examples: Sequence[Example], encoded: Sequence[Encoded]) -> list[float]:
    """Those of spans and of tags under which the posteriors have the least squared error (Brier 1950).

    The likelihood of whole trees would choose lower ones, and leave the doubtful spans too sure.
    """
    if not examples:
        return [1, 1]
    errors = np.zeros((len(TEMPERATURES), 2))
    for example, sentence in zip(examples, encoded):
        scores = scorer.scores(sentence)
        for error, temperature in zip(errors, TEMPERATURES):
            spans, tags = example.gradient(Table(*(own / temperature for own in scores)))[1]
            error += np.square(spans[:, NO_NODE + 1 :]).sum(), np.square(tags).sum()
    return [TEMPERATURES[best] for best in errors.argmin(0)]
