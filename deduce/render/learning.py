"""The objective at each iteration of reweighting: as text, as JSON and as a picture."""

import math
from collections.abc import Sequence

from attrs import asdict

from deduce.errors import how_many
from deduce.learning.reweighting.reweight import METHODS, Fit, Iteration
from deduce.render.plots import new_plot, plot_bytes
from deduce.render.values import json_object


def iteration_text(iteration: Iteration, method: str) -> str:
    def number(value: float) -> str:
        return f"{value:.0f}" if method == "perceptron" else f"{round(value, 4) + 0.0:.4f}"

    def fit(own: Fit) -> str:
        sentences = how_many(own.sentences, "sentence")
        return f"{number(own.value)} on {sentences}" + (f" ({own.skipped:,} left out)" if own.skipped else "")

    parts = [f"{METHODS[method].measure} {fit(iteration.training)}"]
    if number(iteration.objective) != number(iteration.training.value):
        parts.append(f"with the penalty {number(iteration.objective)}")
    if iteration.held_out:
        parts.append(f"held out {fit(iteration.held_out)}")
    return f"iteration {iteration.number}: {'; '.join(parts)}"


def iteration_json(iteration: Iteration) -> dict[str, object]:
    fits = {
        "training": asdict(iteration.training),
        "held_out": iteration.held_out and asdict(iteration.held_out),
    }
    return json_object({"iteration": iteration.number, "objective": iteration.objective, **fits})


def learning_plot(iterations: Sequence[Iteration], method: str, format: str) -> bytes:
    """The learning curves. Values are for one sentence, so that data of different sizes share an axis."""
    from matplotlib.ticker import MaxNLocator

    figure, axes = new_plot(7.5, 4.6)
    curves = {"training data": [(it.training.value, it.training) for it in iterations]}
    if any(it.objective != it.training.value for it in iterations):
        curves["training data, with the penalty"] = [(it.objective, it.training) for it in iterations]
    if held_out := [(it.held_out.value, it.held_out) for it in iterations if it.held_out]:
        ends = any(value == -math.inf for value, _ in held_out)
        curves["held-out data" + (", until its likelihood is 0" if ends else "")] = held_out
    for (name, points), marker in zip(curves.items(), "os^"):
        means = [value / fit.sentences if fit.sentences else float("nan") for value, fit in points]
        axes.plot([it.number for it in iterations], means, marker=marker, markersize=4, label=name)
    axes.set(xlabel=f"iterations of {method}", ylabel=f"{METHODS[method].measure} per sentence")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(frameon=False)
    return plot_bytes(figure, format)
