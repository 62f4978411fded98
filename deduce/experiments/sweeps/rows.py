"""What a sweep reports: a row for each setting, and a detail for each of its sentences."""

import math

from attrs import frozen

LEAST_SECONDS = 0.1  # below this, a time is mostly overhead and noise


@frozen
class Row:
    setting: str
    seconds: float
    """The median of the repeats."""
    speedup: float
    items: int
    hyperedges: int
    search_errors: int
    """Sentences whose best parse was lost."""
    failures: int
    """Sentences left with no parse."""
    probability_kept: float | None
    """The mean share of a sentence's total weight; None if no sentence has a finite one."""
    f1: float | None
    sentences: int
    f1_change: float | None = None
    f1_change_low: float | None = None
    f1_change_high: float | None = None
    coarse_items: int = 0
    coarse_hyperedges: int = 0
    seconds_low: float = 0.0
    seconds_high: float = 0.0
    repeats: int = 1
    too_quick: bool = False
    """Are the sweep's times too small to compare?"""
    engine: str = ""
    options: str | None = None
    recommended: bool = False

    @property
    def accuracy(self) -> float:
        """F1 if there are gold trees, and else the percentage of sentences that keep their best parse."""
        return self.f1 if self.f1 is not None else 100 * (1 - self.search_errors / self.sentences)

    @property
    def work(self) -> int:
        return self.hyperedges + self.coarse_hyperedges

    @property
    def cost(self) -> float:
        """Where times are too small it is the work, but a setting that is slow even so comes last."""
        if not self.too_quick:
            return self.seconds
        return self.work if self.seconds < LEAST_SECONDS else math.inf


@frozen
class Detail:
    setting: str
    sentence: int
    """Its number in the input, from 1."""
    tokens: list[str]
    status: str
    search_error: bool
    f1: float | None
    f1_change: float | None
    logprob: float | None
    probability_kept: float | None
    seconds: float
    items: int
    hyperedges: int
    coarse_items: int
    coarse_hyperedges: int
    tree: str | None
    input: str
    """The gold tree or the text, as `deduce parse --explain` reads it."""
