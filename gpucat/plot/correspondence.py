"""The map of rows, clusters and the categories that tell them apart."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.correspondence import CorrespondenceMap, Landmark, correspondence_map
from gpucat.explain.naming import cluster_titles
from gpucat.model.sample import open_for_passes
from gpucat.plot.canvas import FONT_SIZE, model_of, new_figure
from gpucat.text import percent, printable, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The first six are Okabe and Ito's. Shapes tell the clusters apart without any.
_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#5b2c8f",
    "#8a8a00", "#8c2d04", "#e7298a",
)  # fmt: skip
_SHAPES = "os^DvPX*"
_MAP_INCHES, _KEY_WIDTH, _CHARACTER_INCHES, _LINE_INCHES = 6.4, 58, 0.068, 0.175
_AS_TEXT = {"parse_math": False, "usetex": False}  # or "$5 to $10" would be set as mathematics
_OUTLIERS = 0.002


def map(model: Any, X: Any) -> "Figure":
    """Draw rows, clusters and telling categories in two dimensions, by correspondence analysis.

    The axes are those along which the clusters' counts differ most. Rows with like answers lie
    close together, and a cluster or a category lies at the mean of its rows.

    Parameters
    ----------
    model : estimator
        A fitted gpucat estimator.
    X : table of n rows
        Rows with the columns of the fit, and its weight column if it had one. A sample stands in
        for a large table, and the frame leaves out the odd row that lies far from all others.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fitted = model_of(model)
    found = correspondence_map(fitted, open_for_passes(fitted, X))
    titles = [shortened(printable(title), 40) for title in cluster_titles(fitted)]
    sizes = fitted.run.members.weights
    tags = {key: n for n, key in enumerate(dict.fromkeys(_key(m) for m in found.landmarks), 1)}
    entries = []
    for cluster, title in enumerate(titles):
        entries.append((cluster, f"{title} ({percent(sizes[cluster] / sizes.sum())})"))
        entries += [(-1, _line(m, tags[_key(m)])) for m in found.landmarks if m.cluster == cluster]
    lines = [line for _, text in entries for line in text.split("\n")]
    width = _MAP_INCHES + 1.2 + _CHARACTER_INCHES * max(len(line) for line in lines)
    figure, axes = new_figure(width, max(_MAP_INCHES, 0.8 + _LINE_INCHES * len(lines)))
    _draw_rows(axes, found)
    _draw_frame(axes, found, sizes > 0)
    _draw_key(figure, entries)
    figure.draw_without_rendering()  # labels keep clear of each other in the final layout
    placed = _Labels(axes)
    for cluster in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist():
        placed.add(titles[cluster], found.clusters[cluster], _style(cluster)["color"], True)
    for mark in {_key(mark): mark for mark in found.landmarks}.values():
        placed.add(str(tags[_key(mark)]), mark.place, "black", False)
    return figure


def _key(mark: Landmark) -> tuple[str, str]:
    return mark.title, mark.answer


def _line(mark: Landmark, tag: int) -> str:
    text = f"{tag}  {shortened(printable(mark.title), 100)} = {shortened(mark.answer, 50)}"
    return fill(text, _KEY_WIDTH, subsequent_indent=" " * (2 + 2 * len(str(tag))))


def _style(cluster: int) -> dict[str, Any]:
    return {"color": _COLOURS[cluster % len(_COLOURS)], "marker": _SHAPES[cluster % len(_SHAPES)]}


def _draw_rows(axes: Any, found: CorrespondenceMap) -> None:
    """Equal rows make one mark, whose area shows their weight."""
    cells = np.column_stack([found.labels, found.rows.round(9)])
    marks, ids = np.unique(cells, axis=0, return_inverse=True)
    weights = np.bincount(ids.ravel(), found.weights)
    areas = np.clip(weights / weights.sum() * min(40 * len(found.rows), 36_000), 2, 900)
    for cluster in range(len(found.clusters)):
        own = marks[:, 0] == cluster
        axes.scatter(*marks[own, 1:].T, areas[own], alpha=0.45, linewidths=0, **_style(cluster))


def _draw_frame(axes: Any, found: CorrespondenceMap, has_rows: HostArray) -> None:
    ends = np.quantile(found.rows, [_OUTLIERS, 1 - _OUTLIERS], axis=0, method="nearest")
    shown = np.vstack([ends, found.clusters[has_rows], *(mark.place for mark in found.landmarks)])
    # Distances mean something only if both axes have one scale.
    axes.ignore_existing_data_limits = True
    axes.update_datalim(shown)
    axes.margins(0.08)
    axes.set_aspect("equal", adjustable="datalim")
    for draw in (axes.axhline, axes.axvline):
        draw(0, color="#cccccc", linewidth=0.8, zorder=0)
    for number, (axis, share) in enumerate(
        zip((axes.xaxis, axes.yaxis), found.shares, strict=True)
    ):
        meaning = "differences within clusters"
        if share is not None:
            meaning = f"{percent(share)} of the differences between clusters"
        axis.set_label_text(f"Axis {number + 1}: {meaning}", fontsize=FONT_SIZE)
    axes.tick_params(labelsize=8)
    axes.set_title("A cluster or a numbered answer lies at the mean of its rows", fontsize=10)


def _draw_key(figure: Any, entries: Sequence[tuple[int, str]]) -> None:
    """An entry is a cluster's number and its heading, or -1 and one of its answers."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], linestyle="", **(_style(c) if c >= 0 else {})) for c, _ in entries]
    legend = figure.legend(
        handles, [" " + text for _, text in entries], loc="outside right upper", frameon=False,
        fontsize=8.5, handlelength=0.8, handletextpad=0.2, labelspacing=0.35,
    )  # fmt: skip
    for (cluster, _), text in zip(entries, legend.get_texts(), strict=True):
        text.set(weight="bold" if cluster >= 0 else "normal", **_AS_TEXT)


class _Labels:
    """Puts each label on its point, or at the nearest free spot with a line to the point."""

    def __init__(self, axes: Any) -> None:
        self._axes, self._taken = axes, np.zeros((0, 4))
        turns = np.arange(600)  # a sunflower's spiral, in points
        angles, radii = turns * np.pi * (3 - 5**0.5), 6 * np.sqrt(turns)
        self._offsets = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    def add(self, text: str, place: HostArray, colour: str, is_cluster: bool) -> None:
        axes, to_points = self._axes, 72 / self._axes.figure.dpi
        box = "round,pad=0.25" if is_cluster else "circle,pad=0.2"
        label = axes.annotate(
            text, place, (0, 0), textcoords="offset points", ha="center", va="center",
            fontsize=FONT_SIZE if is_cluster else 7.5, weight="bold" if is_cluster else "normal",
            bbox={"boxstyle": box, "fc": "white", "ec": colour, "lw": 1.4 if is_cluster else 0.6},
            zorder=4, in_layout=False, **_AS_TEXT,
        )  # fmt: skip
        half = label.get_window_extent().size * to_points / 2 + 3
        half = half if is_cluster else np.full(2, half.max())
        spots = axes.transData.transform(place) * to_points + self._offsets
        boxes = np.hstack([spots - half, spots + half])
        frame, taken = axes.bbox.extents * to_points, self._taken
        overlaps = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
        is_inside = ((boxes[:, :2] >= frame[:2]) & (boxes[:, 2:] <= frame[2:])).all(axis=1)
        best = int((is_inside & ~np.any(np.all(overlaps, axis=2), axis=1)).argmax())
        label.xyann, self._taken = tuple(self._offsets[best]), np.vstack([taken, boxes[best]])
        if best:
            end = axes.transData.inverted().transform(spots[best] / to_points)
            axes.plot(
                *np.transpose([place, end]), color="black", linewidth=0.6, marker="o",
                markersize=2.5, zorder=3, scalex=False, scaley=False,
            )  # fmt: skip
