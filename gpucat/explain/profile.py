"""Each cluster's size, and the categories that set it apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral
from typing import Any

import numpy as np

from gpucat.errors import InputError
from gpucat.explain.text import counted, printable

_ROUNDING = 1e-9
_NO_TRAITS = "No category is more common here than in the whole table."
_TRAIT_FIELDS = ("column", "category", "share", "overall_share", "lift")


@dataclass(frozen=True)
class Trait:
    """A category that `share` of a cluster holds, against `overall_share` of the whole table."""

    column: str
    category: Any  # None is the missing category.
    share: float
    overall_share: float

    @property
    def lift(self) -> float:
        return self.share / self.overall_share

    def __str__(self) -> str:
        category = "(missing)" if self.category is None else printable(self.category) or '""'
        return f"{printable(self.column)} = {category}"


@dataclass(frozen=True)
class Cluster:
    """One cluster: its weighted rows, their share of the table, and its traits, strongest first."""

    label: int
    size: float
    share: float
    traits: tuple[Trait, ...]

    @property
    def heading(self) -> str:
        return f"Cluster {self.label}: {counted(self.size, 'row')} ({_percent(self.share)})"


@dataclass(frozen=True, repr=False)
class Profile:
    """A description of every cluster. Print it, show it in a notebook, or take it as data."""

    clusters: tuple[Cluster, ...]

    def __repr__(self) -> str:
        return "\n\n".join(map(_cluster_text, self.clusters))

    def _repr_html_(self) -> str:
        # The classes stop a notebook from setting text between dollar signs as mathematics.
        bodies = "".join(map(_cluster_html, self.clusters))
        return (
            '<table class="tex2jax_ignore mathjax_ignore"><thead><tr>'
            '<th style="text-align:left">category</th><th>share</th><th>overall</th><th>lift</th>'
            f"</tr></thead>{bodies}</table>"
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json.dumps` takes. Categories that JSON lacks become text."""
        return {
            "clusters": [
                {
                    "cluster": cluster.label,
                    "size": cluster.size,
                    "share": cluster.share,
                    "traits": [
                        {name: _json_value(getattr(trait, name)) for name in _TRAIT_FIELDS}
                        for trait in cluster.traits
                    ],
                }
                for cluster in self.clusters
            ]
        }

    def to_frame(self) -> Any:
        """A pandas frame with one row for each trait of each cluster."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        rows = [
            (cluster.label, cluster.size, cluster.share, *(getattr(t, f) for f in _TRAIT_FIELDS))
            for cluster in self.clusters
            for t in cluster.traits
        ]
        names = ["cluster", "cluster_size", "cluster_share", *_TRAIT_FIELDS]
        # Left to itself pandas would turn the categories 1 and None into 1.0 and NaN.
        frame = pd.DataFrame(rows, columns=names, dtype=object)
        return frame.infer_objects().assign(category=frame["category"])


def build_profile(
    columns: Sequence[str],
    categories: Sequence[np.ndarray],
    counts: Sequence[np.ndarray],
    sizes: np.ndarray,
    *,
    top: int = 5,
) -> Profile:
    """Find each cluster's `top` traits from `counts[j]`, of shape (k, len(categories[j])).

    Traits are ranked by their share in the cluster minus their share overall. Lift alone would
    favour rare categories, and share alone those that nearly every row holds.
    """
    if not isinstance(top, Integral) or top < 1:
        raise InputError(f"top must be a whole number of at least 1, not {top!r}.")
    all_counts = np.concatenate(counts, axis=1)
    starts = np.cumsum([0, *map(len, categories)])
    total = float(np.sum(sizes))
    overall = all_counts.sum(axis=0) / total

    def traits(shares: np.ndarray) -> tuple[Trait, ...]:
        found = []
        for q in _largest(shares - overall, top):
            j = int(np.searchsorted(starts, q, side="right")) - 1
            category = _python_value(categories[j][q - starts[j]])
            found.append(Trait(columns[j], category, float(shares[q]), float(overall[q])))
        return tuple(found)

    return Profile(
        tuple(
            Cluster(label, size, size / total, traits(all_counts[label] / size) if size else ())
            for label, size in enumerate(np.asarray(sizes).tolist())
        )
    )


def _largest(excess: np.ndarray, top: int) -> np.ndarray:
    """Positions of the `top` largest positive values. A tie goes to the earlier one."""
    steps = np.rint(excess / _ROUNDING)
    floor = np.partition(steps, -top)[-top] if top < len(steps) else 1
    candidates = np.flatnonzero(steps >= max(floor, 1))
    return candidates[np.argsort(-steps[candidates], kind="stable")[:top]]


def _python_value(value: Any) -> Any:
    # `item` would turn nanosecond times into bare integers, and float32 0.1 into 0.10000000149.
    exact = np.integer | np.bool_ | np.str_ | np.bytes_ | np.float64
    convert = isinstance(value, exact) and not isinstance(value, np.timedelta64)
    return value.item() if convert else value


def _json_value(value: Any) -> Any:
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float(str(value))
    return value if value is None or isinstance(value, str | int) else str(value)


def _percent(share: float) -> str:
    """Never round to "none" or "all" what is neither."""
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - _ROUNDING else f"{share:.0%}"


def _figures(trait: Trait) -> tuple[str, str, str]:
    digits = 2 if trait.lift < 10 else 0
    return _percent(trait.share), _percent(trait.overall_share), f"{trait.lift:.{digits}f}x"


def _cluster_text(cluster: Cluster) -> str:
    # Names come last, so that long or double-width ones cannot push the figures out of line.
    row = "  {:>5}  {:>7}  {:>6}  {}"
    lines = [row.format(*_figures(trait), trait) for trait in cluster.traits]
    header = row.format("share", "overall", "lift", "").rstrip() if lines else f"  {_NO_TRAITS}"
    return "\n".join([cluster.heading, header, *lines])


def _cluster_html(cluster: Cluster) -> str:
    left = 'style="text-align:left"'
    rows = [
        f"<tr><td {left}>{escape(str(trait))}</td>"
        + "".join(f'<td style="text-align:right">{escape(cell)}</td>' for cell in _figures(trait))
        + "</tr>"
        for trait in cluster.traits
    ] or [f'<tr><td colspan="4" {left}>{_NO_TRAITS}</td></tr>']
    heading = f'<tr><th colspan="4" {left}>{escape(cluster.heading)}</th></tr>'
    return f"<tbody>{heading}{''.join(rows)}</tbody>"
