"""Grids of small plots that share one legend."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bench.reproduce.study import Scores

MARKERS = "os^vDx"


def grid(n_rows: int, n_columns: int) -> tuple[Figure, np.ndarray]:
    size = (max(6, min(3.2 * n_columns, 13)), 2.1 * n_rows + 0.6)
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(n_rows, n_columns, squeeze=False)
    for panel in panels.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return figure, panels


def line(panel: Any, x: Sequence[float], y: Sequence[float], index: int, label: str) -> None:
    panel.plot(x, y, f"-{MARKERS[index]}", color=f"C{index}", ms=3.5, lw=1.2, label=label)


def objectives(panel: Any, histories: Sequence[np.ndarray], title: str) -> None:
    for history in histories:
        panel.plot(range(1, len(history) + 1), history, color="C0", lw=0.6, alpha=0.6)
    panel.set(xlabel="sweep", ylabel="objective")
    panel.set_title(title, size=10)
    panel.locator_params(axis="x", integer=True)


def add_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    return figure


def means_against(
    x_label: str,
    results: Mapping[tuple[str, tuple[str, float]], Scores],
    measures: Sequence[str],
    least_span: float = 0.1,
) -> Figure:
    """A row per measure and a column per table. Results go by table, then by curve and x.

    No axis spans less than `least_span`, so that a flat curve looks flat.
    """
    names = list(dict.fromkeys(name for name, _ in results))
    curves = dict.fromkeys(curve for _, (curve, _) in results)
    xs = sorted({x for _, (_, x) in results})
    figure, panels = grid(len(measures), len(names))
    for (row, column), panel in np.ndenumerate(panels):
        for index, curve in enumerate(curves):
            means = [np.mean(results[names[column], (curve, x)][measures[row]]) for x in xs]
            line(panel, xs, means, index, curve)
        low, high = panel.get_ylim()
        margin = max(0, least_span - (high - low)) / 2
        panel.set_ylim(low - margin, high + margin)
        panels[0, column].set_title(names[column], size=10)
        panels[row, 0].set_ylabel(measures[row])
    figure.supxlabel(x_label, size=10)
    return add_legend(figure)
