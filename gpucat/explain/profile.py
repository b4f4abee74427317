"""Each cluster's size, and the categories and numbers that set it apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import zip_longest
from typing import Any

from gpucat import checks
from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.naming import numbered_title
from gpucat.explain.traits import Mean, Trait, figures, shown_traits, top_means, top_traits
from gpucat.frames import frame_with_categories, json_value
from gpucat.text import counted, percent

NO_TRAITS = "No category is more common here than in the whole table."
_TRAIT_FIELDS = ("column", "category", "share", "overall_share", "lift")
_MEAN_FIELDS = ("column", "mean", "overall_mean", "gap")


@dataclass(frozen=True)
class Cluster:
    """One cluster of a profile.

    Attributes
    ----------
    label : int
        Its number in `labels_`.
    size : float
        Its rows, or their summed weight.
    share : float
        Its share of the table.
    traits : tuple of Trait
        The categories that are commoner here than in the whole table, strongest first.
    means : tuple of Mean
        The number columns in which it lies furthest from the whole table, furthest first.
    """

    label: int
    size: float
    share: float
    traits: tuple[Trait, ...]
    means: tuple[Mean, ...]
    _joined: tuple[Trait, ...] = field(default=(), repr=False, compare=False)
    _name: str | None = field(default=None, repr=False)


def traits_to_show(cluster: Cluster) -> tuple[Trait, ...]:
    """A reader gets varied traits, and scales joined. A program gets the plain ranking."""
    return cluster._joined or cluster.traits


@dataclass(frozen=True, repr=False)
class Profile:
    """A description of every cluster. Print it, show it in a notebook, or take it as data.

    What is shown joins neighbours on a scale, as in "Agree or Strongly agree", and passes over
    traits that repeat a stronger one. The data does neither.

    Attributes
    ----------
    clusters : tuple of Cluster
        One for each of the k clusters, in the order of their labels.

    Examples
    --------
    >>> import gpucat
    >>> rows = [["free", "phone"]] * 3 + [["pro", "laptop"]]
    >>> profile = gpucat.KModes(2, init="cao").fit(rows).profile()
    >>> [(cluster.share, cluster.traits[0].category) for cluster in profile.clusters]
    [(0.75, 'free'), (0.25, 'pro')]
    """

    clusters: tuple[Cluster, ...]

    def __repr__(self) -> str:
        return "\n\n".join(map(_cluster_text, self.clusters))

    def _repr_html_(self) -> str:
        # The classes stop a notebook from setting text between dollar signs as mathematics.
        bodies = "".join(map(_cluster_html, self.clusters))
        return f'<table class="tex2jax_ignore mathjax_ignore">{bodies}</table>'

    def to_dict(self) -> dict[str, Any]:
        """Give plain values that `json.dumps` takes. Categories that JSON lacks become text.

        Returns
        -------
        dict
            Under "clusters", a dict for each: `cluster`, `size`, `share`, `traits` and `means`.
            If the clusters have names, also `cluster_name`.
        """
        return {
            "clusters": [
                {
                    "cluster": cluster.label,
                    **({"cluster_name": cluster._name} if cluster._name else {}),
                    "size": cluster.size,
                    "share": cluster.share,
                    "traits": [_json_record(trait, _TRAIT_FIELDS) for trait in cluster.traits],
                    "means": [_json_record(mean, _MEAN_FIELDS) for mean in cluster.means],
                }
                for cluster in self.clusters
            ]
        }

    def to_frame(self) -> Any:
        """Give a table with one row for each trait, and each mean, of each cluster.

        Returns
        -------
        pandas.DataFrame
            `cluster`, `cluster_size`, `cluster_share`, `column`, `category`, `share`,
            `overall_share` and `lift`. With number columns, also `mean`, `overall_mean` and `gap`.
            If the clusters have names, also `cluster_name`.
        """
        has_means = any(cluster.means for cluster in self.clusters)
        fields = _TRAIT_FIELDS + _MEAN_FIELDS[1:] * has_means
        rows = [
            (c.label, c.size, c.share, *(getattr(item, name, math.nan) for name in fields))
            for c in self.clusters
            for item in (*c.traits, *c.means)
        ]
        names = ["cluster", "cluster_size", "cluster_share", *fields]
        frame = frame_with_categories(rows, names)
        if self.clusters[0]._name:
            frame.insert(1, "cluster_name", [self.clusters[c]._name for c in frame["cluster"]])
        return frame


def build_profile(
    breakdown: Breakdown, top: int = 5, names: Sequence[str] | None = None
) -> Profile:
    """Describe each cluster by `top` categories, and as many number columns."""
    top = checks.whole_number("top", top, takes_bool=True)
    columns, sizes = breakdown.columns, breakdown.sizes
    categories = [column for column in columns if isinstance(column, Categories)]
    traits, shown = top_traits(categories, sizes, top), shown_traits(categories, sizes, top)
    means = top_means([c for c in columns if isinstance(c, Numbers)], len(sizes), top)
    total = float(sizes.sum())
    named = zip_longest(sizes.tolist(), names or ())
    return Profile(
        tuple(
            Cluster(label, size, size / total, traits[label], means[label], shown[label], name)
            for label, (size, name) in enumerate(named)
        )
    )


def _json_record(item: Trait | Mean, fields: Sequence[str]) -> dict[str, Any]:
    return {name: json_value(getattr(item, name)) for name in fields}


def _heading(cluster: Cluster) -> str:
    title = numbered_title(cluster.label, cluster._name)
    return f"{title}: {counted(cluster.size, 'row')} ({percent(cluster.share)})"


def _tables(cluster: Cluster) -> list[tuple[tuple[str, ...], Sequence[Trait | Mean]]]:
    tables: list[tuple[tuple[str, ...], Sequence[Trait | Mean]]] = [
        (("share", "overall", "lift"), traits_to_show(cluster)),
        (("mean", "overall", "gap"), cluster.means),
    ]
    return [table for table in tables if table[1]]


def _cluster_text(cluster: Cluster) -> str:
    # Names come last, so that long or double-width ones cannot push the figures out of line.
    rows: list[tuple[str, ...]] = []
    for header, items in _tables(cluster):
        rows += [(*header, ""), *((*figures(item), str(item)) for item in items)]
    if not rows:
        return f"{_heading(cluster)}\n  {NO_TRAITS}"
    a, b, c = (max(least, *(len(row[i]) for row in rows)) for i, least in enumerate((5, 7, 6)))
    lines = [f"  {r[0]:>{a}}  {r[1]:>{b}}  {r[2]:>{c}}  {r[3]}".rstrip() for r in rows]
    return "\n".join([_heading(cluster), *lines])


def _cluster_html(cluster: Cluster) -> str:
    left = 'style="text-align:left"'

    def row(name: str, texts: Sequence[str], tag: str) -> str:
        cells = "".join(f'<{tag} style="text-align:right">{escape(f)}</{tag}>' for f in texts)
        return f"<tr><td {left}>{escape(name)}</td>{cells}</tr>"

    rows = []
    for header, items in _tables(cluster):
        rows += [row("", header, "th"), *(row(str(item), figures(item), "td") for item in items)]
    body = "".join(rows) or f'<tr><td colspan="4" {left}>{NO_TRAITS}</td></tr>'
    return f'<tbody><tr><th colspan="4" {left}>{escape(_heading(cluster))}</th></tr>{body}</tbody>'
