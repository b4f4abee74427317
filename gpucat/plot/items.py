"""The figure that latent class analysis is published with."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpucat import checks
from gpucat.errors import InputError
from gpucat.explain.breakdown import Breakdown, Categories
from gpucat.plot.canvas import FONT_SIZE, model_of, new_figure, wrapped
from gpucat.text import category_name, percent, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CATEGORIES = 8
_PANEL_WIDTH = 7.5
_ROW_INCHES, _HEADING_INCHES = 0.19, 0.42


def item_probabilities(model: Any, top: int = 12) -> "Figure":
    """Draw each class's probability of each answer, as stacked bars with a panel for each column.

    Parameters
    ----------
    model : estimator
        A fitted gpucat estimator. The bars are its `frequencies_`.
    top : int, default=12
        The most columns to show. The most important ones are kept, in the table's order.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fitted, top = model_of(model), checks.whole_number("top", top)
    breakdown = Breakdown.of(fitted, fitted.run.counts)
    columns = {c.name: c for c in breakdown.columns if isinstance(c, Categories) and len(c.values)}
    wanted = [name for name in model.importance() if name in columns][:top]
    shown = [column for name, column in columns.items() if name in wanted]
    if not shown:
        raise InputError("This model has no columns of categories to draw. Use plot.profile.")
    shares = breakdown.sizes / breakdown.sizes.sum()
    names = zip(fitted.names or map(str, range(len(shares))), shares, strict=True)
    labels = [f"{shortened(name, 30)} ({percent(share)})" for name, share in names]
    height = max(_HEADING_INCHES + _ROW_INCHES * len(labels), 0.95)
    figure, panels = new_figure(_PANEL_WIDTH, 0.6 + height * len(shown), n_rows=len(shown))
    for column, axes in zip(shown, np.atleast_1d(panels), strict=True):
        _draw(axes, column, labels)
    figure.suptitle("The probability of each answer, by class (and its share)", fontsize=10)
    return figure


def _draw(axes: Any, column: Categories, labels: list[str]) -> None:
    from matplotlib import colormaps

    shares, names = (
        np.nan_to_num(column.shares),
        [*map(category_name, map(column.category, range(len(column.values))))],
    )
    if len(names) > _MOST_CATEGORIES:
        kept = np.sort(np.argsort(-column.overall, kind="stable")[: _MOST_CATEGORIES - 1])
        rest = np.delete(shares, kept, axis=1).sum(axis=1, keepdims=True)
        shares, names = (
            np.concat([shares[:, kept], rest], axis=1),
            [names[q] for q in kept] + ["(all others)"],
        )
    depths, left, handles = np.linspace(0.15, 0.9, len(names)), np.zeros(len(labels)), []
    places = range(len(labels))
    axes.set_yticks(places, labels, parse_math=False, usetex=False)
    for widths, depth in zip(shares.T, depths, strict=True):
        bars = axes.barh(
            places, widths, 0.85, left, color=colormaps["Blues"](depth), edgecolor="white"
        )
        texts = [f"{width:.2f}" if width >= 0.075 else "" for width in widths]
        axes.bar_label(
            bars, texts, label_type="center", size=8, color="white" if depth > 0.6 else "black"
        )
        handles.append(bars)
        left = left + widths
    legend = axes.legend(
        handles, [" " + shortened(name, 24) for name in names], loc="center left",
        bbox_to_anchor=(1, 0.5), ncols=1 + (len(names) > 4), frameon=False, fontsize=8,
        handlelength=1, handletextpad=0.2, labelspacing=0.2, columnspacing=0.8,
    )  # fmt: skip
    title = axes.set_title(wrapped(column.title), loc="left", fontsize=FONT_SIZE, pad=3)
    for text in (title, *legend.get_texts()):  # or "$5 to $10" would be set as mathematics
        text.set(parse_math=False, usetex=False)
    axes.set(xlim=(0, 1), ylim=(len(labels) - 0.5, -0.5), xticks=[])
    axes.tick_params(length=0, labelsize=8)
    axes.spines[:].set_visible(False)
