"""Measures of a clustering: against known classes, against the table, and of its fuzziness.

Labels and classes may be any hashable values. Missing ones form one group.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from functools import partial
from typing import Any

import array_api_compat
import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.codebook.infer import infer_codebook
from gpucat.codebook.options import CodebookOptions
from gpucat.engine.fitting import marginals_of
from gpucat.engine.silhouette import Labeller, count_by_label, silhouette
from gpucat.errors import InputError, a_type
from gpucat.kernels.chunk import Chunk
from gpucat.readers.factoring import factor_objects
from gpucat.readers.inputs import open_table
from gpucat.readers.values import missing_mask, objects, sort_order
from gpucat.rules.counts import Marginals
from gpucat.rules.rule import x_log_x
from gpucat.sources.batches import Resources
from gpucat.sources.runners import open_runner
from gpucat.sources.source import Source

__all__ = [
    "accuracy",
    "category_utility",
    "partition_coefficient",
    "partition_entropy",
    "precision",
    "recall",
    "silhouette_score",
]


def accuracy(y_true: Any, labels: Any) -> float:
    """The share of rows whose class is the commonest in their cluster; also called purity.

    Parameters
    ----------
    y_true : (n,) sequence
        Each row's known class.
    labels : (n,) sequence
        Each row's cluster.

    Returns
    -------
    float
        At most 1, which is best.

    Examples
    --------
    >>> accuracy(["a", "a", "b", "b"], [0, 0, 0, 1])
    0.75
    """
    hits, cluster_sizes, _ = _majorities(y_true, labels)
    return float(hits.sum() / cluster_sizes.sum())


def precision(y_true: Any, labels: Any) -> float:
    """The mean over clusters of the share of the cluster that its commonest class fills.

    Parameters
    ----------
    y_true : (n,) sequence
        Each row's known class.
    labels : (n,) sequence
        Each row's cluster.

    Returns
    -------
    float
        At most 1, which is best.

    Examples
    --------
    >>> precision(["a", "a", "a", "b", "b"], [0, 0, 0, 0, 1])
    0.875
    """
    hits, cluster_sizes, _ = _majorities(y_true, labels)
    return float((hits / cluster_sizes).mean())


def recall(y_true: Any, labels: Any) -> float:
    """The mean over clusters of the share of its commonest class that the cluster holds.

    Of equally common classes, the first in sorted order counts.

    Parameters
    ----------
    y_true : (n,) sequence
        Each row's known class.
    labels : (n,) sequence
        Each row's cluster.

    Returns
    -------
    float
        At most 1, which is best.

    Examples
    --------
    >>> recall(["a", "a", "a", "b", "b"], [0, 0, 0, 0, 1])
    0.75
    """
    hits, _, class_sizes = _majorities(y_true, labels)
    return float((hits / class_sizes).mean())


def category_utility(X: Any, labels: Any) -> float:
    """How many more of a row's cells one expects to guess, once told its cluster.

    It is not divided by the number of clusters.

    Parameters
    ----------
    X : table of n rows
        As for `gpucat.fit`. Every distinct value is a category, and so is a missing one.
    labels : (n,) sequence
        Each row's cluster.

    Returns
    -------
    float
        0 or more. Higher is better.

    Examples
    --------
    >>> category_utility([["a", "x"], ["a", "x"], ["b", "y"], ["b", "y"]], [0, 0, 1, 1])
    1.0
    """
    with _labelled(X, _codes("labels", labels)) as (source, marginals, labeller, k):
        counts = count_by_label(source, marginals, labeller, k)
    guessed = (counts.values * counts.frequencies).sum() / marginals.weight
    return max(0.0, float(guessed - (marginals.shares**2).sum()))


def silhouette_score(X: Any, labels: Any) -> float:
    """The mean silhouette, where distance is the number of columns that differ.

    It is exact, and takes time in proportion to the rows.

    Parameters
    ----------
    X : table of n rows
        As for `gpucat.fit`. Every distinct value is a category, and so is a missing one.
    labels : (n,) sequence
        Each row's cluster. There must be two clusters or more.

    Returns
    -------
    float
        From -1 to 1. Higher is better.

    Examples
    --------
    >>> silhouette_score([["a", "x"], ["a", "x"], ["b", "y"], ["b", "y"]], [0, 0, 1, 1])
    1.0
    """
    codes = _codes("labels", labels)
    if not codes.any():
        raise InputError("The silhouette compares clusters, but labels has one. Give two or more.")
    with _labelled(X, codes) as labelled:
        return silhouette(*labelled)


def partition_coefficient(memberships: Any) -> float:
    """The mean over rows of the summed squares of their memberships.

    Parameters
    ----------
    memberships : (n, k) array of float
        Shares that sum to 1 in each row, as `predict_proba` gives them.

    Returns
    -------
    float
        1 if the memberships are hard, and 1/k if they are even.

    Examples
    --------
    >>> partition_coefficient([[1, 0], [0.5, 0.5]])
    0.75
    """
    shares = _memberships(memberships)
    return float(np.vdot(shares, shares) / len(shares))


def partition_entropy(memberships: Any) -> float:
    """The mean entropy of a row's memberships, in bits.

    Parameters
    ----------
    memberships : (n, k) array of float
        Shares that sum to 1 in each row, as `predict_proba` gives them.

    Returns
    -------
    float
        0 if the memberships are hard, and log2(k) if they are even.

    Examples
    --------
    >>> partition_entropy([[1, 0], [0.5, 0.5]])
    0.5
    """
    shares = _memberships(memberships)
    return abs(float(x_log_x(shares).sum() / np.log(2) / len(shares)))


def _majorities(y_true: Any, labels: Any) -> tuple[HostArray, HostArray, HostArray]:
    """Per cluster: the rows of its commonest class, its size, and the size of that class."""
    classes, clusters = _codes("y_true", y_true), _codes("labels", labels)
    _require_label_per_row("y_true", len(classes), clusters)
    class_sizes = np.bincount(classes)
    # Only the pairs that occur, since a full table of clusters by classes may be huge.
    pairs, counts = np.unique(clusters * np.int64(len(class_sizes)) + classes, return_counts=True)
    cluster_of, class_of = np.divmod(pairs, len(class_sizes))
    order = np.lexsort((-counts, cluster_of))
    commonest = order[np.flatnonzero(np.diff(cluster_of, prepend=-1))]
    return counts[commonest], np.bincount(clusters), class_sizes[class_of[commonest]]


@contextmanager
def _labelled(X: Any, codes: HostArray) -> Iterator[tuple[Source, Marginals, Labeller, int]]:
    table, k = open_table(X), int(codes.max()) + 1
    with open_runner(table, None, Resources()) as runner:
        inference = infer_codebook(runner.count_values(refuses_early=True), CodebookOptions())
        source = runner.encode(inference, table.positions, k)
        _require_label_per_row("X", source.n_rows, codes)
        yield source, marginals_of(inference, source), partial(_own_part, codes), k


def _own_part(codes: HostArray, chunk: Chunk) -> Array:
    return chunk.device.put(codes[chunk.first_row : chunk.first_row + chunk.n_rows])


def _require_label_per_row(name: str, n_rows: int, codes: HostArray) -> None:
    if n_rows != len(codes):
        raise InputError(
            f"{name} has {n_rows:,} rows, but labels has {len(codes):,}. Give one label per row."
        )


def _on_host(values: Any) -> Any:
    return to_host(values) if array_api_compat.is_array_api_obj(values) else values


def _codes(name: str, given: Any) -> HostArray:
    """Consecutive int32 codes from 0, in the values' sorted order."""
    values = _on_host(given)
    if hasattr(values, "__array__"):
        values = np.asarray(values)
    elif isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | Set):
        values = objects(values)
    if not isinstance(values, np.ndarray) or values.ndim != 1 or not len(values):
        found = f"shape {values.shape}" if hasattr(values, "shape") else a_type(given)
        raise InputError(f"{name} must be a flat sequence with one value per row, not {found}.")
    if values.dtype.kind in "biufmM":
        return np.unique(values, return_inverse=True)[1].astype(np.int32)
    try:
        ids, levels = factor_objects(values.tolist())
    except InputError:
        raise InputError(f"{name} must hold one hashable value per row, such as text.") from None
    present = np.flatnonzero(~missing_mask(levels))
    ranks = np.full(len(levels), len(present), dtype=np.int32)
    ranks[present[sort_order(levels[present])]] = np.arange(len(present))
    return ranks[ids]


def _memberships(given: Any) -> HostArray:
    remedy = "Pass what predict_proba returns: (n, k) shares that sum to 1 in each row."
    try:
        shares = np.asarray(_on_host(given), dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"memberships is not a table of numbers. {remedy}") from None
    if shares.ndim != 2 or not shares.size:
        raise InputError(f"memberships has shape {shares.shape}. {remedy}")
    is_valid = (shares >= 0).all(axis=1) & (np.abs(np.abs(shares).sum(axis=1) - 1) <= 1e-3)
    if not is_valid.all():
        row = int(np.argmin(is_valid))
        raise InputError(f"Row {row} of memberships is {shares[row]}. {remedy}")
    return shares
