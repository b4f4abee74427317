"""The rows of a heat map: the categories and means in which the clusters differ."""

from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.importance import Importance
from gpucat.explain.profile import build_profile
from gpucat.text import category_name, measured, percent

NO_CELLS = "n/a"
_MOST_CATEGORIES = 6
_FULL_SHARE_GAP = 0.6
_FULL_MEAN_GAP = 2.0
# Orange for less and blue for more, which every common kind of colour blindness tells apart.
LESS, SAME, MORE = (230, 126, 20), (247, 247, 247), (20, 100, 175)


@dataclass(frozen=True, eq=False)
class HeatRow:
    """`heat` is (k,), from -1 for far below the whole table to 1 for far above it."""

    label: str
    cells: list[str]
    overall: str
    heat: HostArray


def telling_columns(breakdown: Breakdown, importance: Importance) -> list[Categories | Numbers]:
    """Each cluster's best column first: the most important ones may all mark the same cluster."""
    clusters = build_profile(breakdown, top=1).clusters
    best = {item.column for cluster in clusters for item in cluster.traits + cluster.means}
    by_name = {column.name: column for column in breakdown.columns}
    return [by_name[name] for name in sorted(importance, key=lambda name: name not in best)]


def heat_rows(column: Categories | Numbers, most: int = _MOST_CATEGORIES) -> list[HeatRow]:
    """A number's mean, or the `most` categories whose shares vary most, in their own order."""
    if isinstance(column, Numbers):
        cells = [NO_CELLS if np.isnan(m) else measured(m, column.deviation) for m in column.means]
        overall = measured(column.overall, column.deviation) if column.cells.any() else NO_CELLS
        return [HeatRow("mean", cells, overall, _heat(column.gaps / _FULL_MEAN_GAP))]
    shares, marginals = column.shares, column.overall
    excess = np.nan_to_num(shares - marginals)
    ranked = np.argsort(-excess.max(axis=0).round(9), kind="stable")
    return [
        HeatRow(
            category_name(column.category(q)),
            [NO_CELLS if np.isnan(share) else percent(share) for share in shares[:, q]],
            percent(marginals[q]),
            _heat(excess[:, q] / _FULL_SHARE_GAP),
        )
        for q in np.sort(ranked[:most])
    ]


def colour(heat: float) -> tuple[int, int, int]:
    end = MORE if heat > 0 else LESS
    red, green, blue = (round(a + (b - a) * abs(heat)) for a, b in zip(SAME, end, strict=True))
    return red, green, blue


def needs_white_text(heat: float) -> bool:
    return heat > 0.85


def _heat(gaps: HostArray) -> HostArray:
    return np.clip(np.nan_to_num(gaps), -1, 1)
