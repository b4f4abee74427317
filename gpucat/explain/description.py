"""Crosstabs of the clusters, as text and as data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from textwrap import fill
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.significance import effective_size
from gpucat.explain.wording import Wording
from gpucat.frames import frame_with_categories
from gpucat.model.names import filled_names
from gpucat.text import category_name, measured, percent, printable, shortened

LEVEL = 0.05
SMALLEST_BASE = 30
HIGHER, LOWER, THIN = "+", "-", "*"

_LONGEST_TITLE, _LONGEST_NAME, _WIDTH = 100, 24, 100
_FIELDS = (
    "column", "category", "cluster", "cluster_name", "share", "mean", "overall", "base", "p_value",
    "thin", "column_p_value", "effect",
)  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class Crosstab:
    """One column by cluster, over the rows that have an answer in it.

    `values` is (k, q) shares of the `categories`, or for a column of numbers (k, 1) means; NaN for
    a cluster with no answer. `overall` is (q,). `p_values` and `is_thin` go by cell: each cluster
    against the rest, adjusted. `p_value` and `effect` are the column's. No test is NaN.

    `rows`, `weights` and `squares` are (k,): the rows with an answer, their weights and their
    squared weights. A scale comes first, in its order. A tick box has the categories "no" and
    "yes", and shares its `question` with its neighbours.
    """

    name: str
    title: str
    categories: tuple[Any, ...]
    values: HostArray
    overall: HostArray
    p_values: HostArray
    is_thin: HostArray
    p_value: float
    effect: float
    rows: HostArray
    weights: HostArray
    squares: HostArray
    deviation: float = 0.0
    is_tick_box: bool = False
    question: str | None = None
    wording: Wording = field(default_factory=Wording)
    is_clustered: bool = False

    @property
    def is_number(self) -> bool:
        return not self.categories

    @property
    def bases(self) -> HostArray:
        """(k,) effective sample sizes."""
        return effective_size(self.weights, self.squares)

    @property
    def overall_base(self) -> float:
        return float(effective_size(self.weights.sum(), self.squares.sum()))

    @property
    def directions(self) -> HostArray:
        """(k, q): 1 where a cluster lies above the rest beyond chance, -1 below, and else 0."""
        return np.where(self.p_values < LEVEL, np.sign(self.values - self.overall), 0).astype(int)

    @property
    def effect_name(self) -> str:
        return "eta squared" if self.is_number else "Cramér's V"

    @property
    def verdict(self) -> str:
        """The column's test and effect, in words."""
        if math.isnan(self.effect):
            return "nothing to compare"
        effect = f"{self.effect_name} {self.effect:.2f}"
        if self.is_clustered or math.isnan(self.p_value):
            return f"{effect}, {'clustered on, so' if self.is_clustered else 'and'} no test"
        p_value = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
        verdict = f"{effect}, {'F test' if self.is_number else 'chi-square'} {p_value}"
        # Cochran's rule.
        return verdict + " (rough: many thin cells)" * bool(self.is_thin.mean() > 0.2)

    def figure(self, value: float) -> str:
        """One of `values` or of `overall`, as text."""
        if math.isnan(value):
            return ""
        return measured(value, self.deviation) if self.is_number else percent(value)


@dataclass(frozen=True, repr=False, eq=False)
class Description:
    """The clusters crossed with other columns. Print it, or take it as data with `to_frame`.

    Examples
    --------
    >>> import gpucat
    >>> table = {"plan": list("aaaabbbb"), "region": list("NNNSNSSS")}
    >>> model = gpucat.fit(table, 2, method="kmodes", init="cao", describe="region")
    >>> model.describe(table).to_frame()["share"].tolist()
    [0.75, 0.25, 0.25, 0.75]
    """

    _crosstabs: tuple[Crosstab, ...]
    _n_clusters: int
    _names: tuple[str, ...] | None
    _is_weighted: bool
    _notes: tuple[str, ...]

    def __repr__(self) -> str:
        titles = filled_names(self._names, self._n_clusters)
        header = ["All", *(shortened(title, _LONGEST_NAME) for title in titles)]
        tables = [_text(crosstab, header, self._is_weighted) for crosstab in self._crosstabs]
        key = f"{HIGHER} and {LOWER} mark a cluster that is higher or lower than the rest."
        has_thin = any(crosstab.is_thin.any() for crosstab in self._crosstabs)
        has_tests = not all(crosstab.is_clustered for crosstab in self._crosstabs)
        notes = [f"{key} {method_note(self)}"] * has_tests + [thin_note(THIN)] * has_thin
        notes += self._notes
        return "\n\n".join([*tables, "\n".join(fill(printable(n), _WIDTH) for n in notes)])

    def _repr_html_(self) -> str:
        # The classes stop a notebook from setting text between dollar signs as mathematics.
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(repr(self))}</pre>'

    def to_frame(self) -> Any:
        """Give a row for each column, category and cluster.

        Returns
        -------
        pandas.DataFrame
            `column`, `category`, `cluster` and, if the clusters have names, `cluster_name`;
            `share`, or for numbers `mean`, and the whole table's as `overall`; `base`, the
            cluster's effective sample size; `p_value`, of the cluster against the rest, adjusted;
            `thin`; and the column's `column_p_value` and `effect`, which is Cramér's V or eta
            squared.
        """
        fields = [name for name in _FIELDS if self._names or name != "cluster_name"]
        return frame_with_categories(list(records_of(self)), fields)


def crosstabs_of(description: Description) -> tuple[Crosstab, ...]:
    return description._crosstabs


def notes_of(description: Description) -> tuple[str, ...]:
    """What was left out or not tested, and the caution about hard labels."""
    return description._notes


def is_weighted(description: Description) -> bool:
    return description._is_weighted


def method_note(description: Description) -> str:
    weighted = " Figures are weighted, and tests use each cluster's effective sample size."
    return (
        f"The level is {LEVEL:.0%}, after Holm's adjustment for all the cells of the column. "
        "Rows with no answer are left out." + weighted * description._is_weighted
    )


def thin_note(mark: str) -> str:
    return (
        f"{mark} marks a thin cell: its base is under {SMALLEST_BASE}, or chance would put under 5 "
        "rows in it or out of it."
    )


def records_of(description: Description) -> Iterator[dict[str, Any]]:
    names = description._names
    for crosstab in description._crosstabs:
        bases = crosstab.bases
        for index, category in enumerate(crosstab.categories or [None]):
            for label, value in enumerate(crosstab.values[:, index].tolist()):
                yield {
                    "column": crosstab.name,
                    "category": category,
                    "cluster": label,
                    **({"cluster_name": names[label]} if names else {}),
                    "share": math.nan if crosstab.is_number else value,
                    "mean": value if crosstab.is_number else math.nan,
                    "overall": float(crosstab.overall[index]),
                    "base": float(bases[label]),
                    "p_value": float(crosstab.p_values[label, index]),
                    "thin": bool(crosstab.is_thin[label, index]),
                    "column_p_value": crosstab.p_value,
                    "effect": crosstab.effect,
                }


def _text(crosstab: Crosstab, header: Sequence[str], is_weighted: bool) -> str:
    """Categories come last, so that long or double-width ones cannot push figures out of line."""
    marks = np.array([" ", HIGHER, LOWER])[crosstab.directions]
    thin = np.where(crosstab.is_thin, THIN, " ")
    rows = [([f"{title}  " for title in header], "")]
    for index, category in enumerate(crosstab.categories or ["mean"]):
        own = zip(crosstab.values[:, index], marks[:, index], thin[:, index], strict=True)
        cells = [f"{crosstab.figure(value)}{mark}{star}" for value, mark, star in own]
        if not (crosstab.is_tick_box and category == "no"):
            overall = f"{crosstab.figure(crosstab.overall[index])}  "
            rows.append(([overall, *cells], category_name(category)))
    bases = {"(rows)": [crosstab.rows.sum(), *crosstab.rows]}
    if is_weighted:
        bases["(effective rows)"] = [crosstab.overall_base, *crosstab.bases]
    rows += [([f"{size:,.0f}  " for size in sizes], name) for name, sizes in bases.items()]
    widths = [max(len(cells[j]) for cells, _ in rows) for j in range(len(header))]
    lines = [f"  {' '.join(map(str.rjust, cells, widths))} {name}".rstrip() for cells, name in rows]
    title = shortened(printable(crosstab.title), _LONGEST_TITLE)
    return "\n".join([f"{title}: {crosstab.verdict}", *lines])
