"""Figures with a row for each column or category."""

from collections.abc import Sequence
from itertools import islice
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.explain.breakdown import Breakdown, Numbers
from gpucat.explain.heat import colour, heat_rows, needs_white_text, telling_columns
from gpucat.model.model import Model
from gpucat.plot.canvas import BLUE, FONT_SIZE, figure_of_rows, model_of, wrapped
from gpucat.text import percent, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADING_WIDTH = 12
_LINE_INCHES = 0.15


def profile(model: Any, top: int = 12) -> "Figure":
    """Draw a heat map of the clusters in the columns that tell them apart.

    Cells are shares or means: blue where higher than in the whole table, orange where lower.

    Parameters
    ----------
    model : estimator
        A fitted gpucat estimator.
    top : int, default=12
        The most columns to show: each cluster's most distinctive one, then the most important.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fitted, top = model_of(model), checks.whole_number("top", top)
    breakdown = Breakdown.of(fitted)
    labels, rows, group_ends = [], [], []
    for column in telling_columns(breakdown, model.importance())[:top]:
        is_number = isinstance(column, Numbers)
        # Of two categories, one tells all.
        most = 3 if isinstance(column, Numbers) or len(column.values) > 2 else 1
        for row in heat_rows(column, most):
            answer = "(mean)" if is_number else f"= {shortened(row.label, 30)}"
            labels.append(wrapped(f"{shortened(column.title, 76)} {answer}"))
            rows.append(row)
        group_ends.append(len(rows) - 0.5)
    shares, titles = breakdown.sizes / breakdown.sizes.sum(), _headings(fitted)
    figure, axes = _heat_map(
        labels,
        [f"{title}\n{percent(share)}" for title, share in zip(titles, shares, strict=True)]
        + ["all\n"],
        [[*row.cells, row.overall] for row in rows],
        np.array([[*row.heat, 0.0] for row in rows]),
    )
    axes.hlines(group_ends, -0.5, len(shares) + 0.5, color="white", linewidth=3)
    axes.set_xlabel("Cluster, and its share of the rows")
    figure.suptitle("Blue is higher than in all rows, orange lower", fontsize=10)
    return figure


def weights(model: Any, top: int = 70) -> "Figure":
    """Draw the weight that a `WeightedKModes` learnt for each column in each cluster.

    For a method that learns no weights, it draws `model.importance()`.

    Parameters
    ----------
    model : estimator
        A fitted gpucat estimator.
    top : int, default=70
        The most columns to show, highest first.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fitted, top = model_of(model), checks.whole_number("top", top)
    titles = {column.name: fitted.codebook.title_of(column) for column in fitted.codebook.used}
    details = fitted.run.table.details
    if learnt := [name for name in ("feature_weights", "match_weights") if name in details]:
        values = getattr(model, f"{learnt[0]}_").T
        order = np.argsort(-values.max(axis=1), kind="stable")[:top]
        figure, axes = _heat_map(
            [wrapped(titles[model.columns_[j]]) for j in order],
            _headings(fitted),
            [[f"{value:.3f}" for value in row] for row in values[order]],
            values[order] / values.max(),
        )
        axes.set_xlabel("Cluster")
        figure.suptitle(f"Learnt {learnt[0].replace('_', ' ')}", fontsize=10)
        return figure
    scores = dict(islice(model.importance().items(), top))
    figure, axes = figure_of_rows([wrapped(titles[name]) for name in scores], 4.5)
    bars = axes.barh(range(len(scores)), list(scores.values()), height=0.65, color=BLUE)
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=FONT_SIZE)
    axes.set(xlim=(0, 1.1), xlabel="0 is chance, 1 a perfect match", title="Column importance")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _headings(model: Model) -> list[str]:
    """Each cluster's name in a few short lines, or else its number."""
    names = model.names or map(str, range(model.n_clusters))
    return [fill(shortened(name, 3 * _HEADING_WIDTH), _HEADING_WIDTH) for name in names]


def _heat_map(
    labels: Sequence[str], headings: Sequence[str], cells: Sequence[Sequence[str]], heat: HostArray
) -> tuple[Any, Any]:
    lines = [heading.split("\n") for heading in headings]
    longest = max(len(text) for row in (*cells, *lines) for text in row)
    figure, axes = figure_of_rows(labels, max(3.5, len(headings) * (0.15 + 0.08 * longest)))
    if len(labels):
        pixels = np.array([[colour(value) for value in row] for row in heat], dtype=np.uint8)
        axes.imshow(pixels, aspect="auto", interpolation="nearest")
    for (y, x), value in np.ndenumerate(heat.reshape(len(labels), len(headings))):
        ink = "white" if needs_white_text(value) else "black"
        axes.text(x, y, cells[y][x], ha="center", va="center", size=8, color=ink, in_layout=False)
    axes.set_xticks(range(len(headings)), headings, size=FONT_SIZE, parse_math=False, usetex=False)
    figure.set_figheight(figure.get_figheight() + _LINE_INCHES * max(max(map(len, lines)) - 2, 0))
    axes.xaxis.set_label_position("top")
    axes.tick_params(length=0, labeltop=True, labelbottom=len(labels) > 30)
    axes.spines[:].set_visible(False)
    return figure, axes
