"""The named dissimilarities. Each takes rows `a` (k, m) and one row `b`, and gives k numbers."""

from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.compat.docstrings import with_shared_text
from gpucat.errors import InputError

__all__ = [
    "euclidean_dissim",
    "jaccard_dissim_binary",
    "jaccard_dissim_label",
    "matching_dissim",
    "ng_dissim",
]


@with_shared_text
def matching_dissim(a: HostArray, b: HostArray, **_: Any) -> HostArray:
    """The number of columns that differ.

    Parameters
    ----------
    {rows}
    {other keywords}

    Returns
    -------
    {dissimilarities}

    Examples
    --------
    >>> matching_dissim(np.array([[0, 1], [2, 2]]), np.array([0, 1])).tolist()
    [0, 2]
    """
    return np.count_nonzero(a != b, axis=1)


@with_shared_text
def euclidean_dissim(a: HostArray, b: HostArray, **_: Any) -> HostArray:
    """The squared Euclidean distance. No value may be missing.

    Parameters
    ----------
    {rows}
    {other keywords}

    Returns
    -------
    {dissimilarities}
    """
    gaps = _complete(a - b, "euclidean_dissim")
    return (gaps * gaps).sum(axis=1)


@with_shared_text
def ng_dissim(
    a: HostArray, b: HostArray, X: HostArray | None = None, membship: HostArray | None = None
) -> HostArray:
    """Ng, Li, Huang and He (2007): a match earns only its category's share of the cluster.

    Parameters
    ----------
    {rows}
    X : (n, m) array, optional
        The rows that were clustered.
    membship : (k, n) array, optional
        Ones that mark each cluster's rows of `X`. Unless both are given, a match earns 1.

    Returns
    -------
    {dissimilarities}
    """
    if X is None or membship is None:
        return matching_dissim(a, b)
    members = np.asarray(membship, dtype=np.float64)
    if members.shape != (len(a), len(X)):
        raise InputError(
            f"membship has shape {members.shape}, but must be {len(a), len(X)}: a row for each "
            "centroid and a column for each row of X."
        )
    sizes = members.sum(axis=1, keepdims=True)
    shares = np.divide(members @ np.equal(X, b), sizes, out=np.ones(a.shape), where=sizes > 0)
    return (1 - (a == b) * shares).sum(axis=1)


@with_shared_text
def jaccard_dissim_binary(a: HostArray, b: HostArray, **_: Any) -> HostArray:
    """Jaccard's distance between the sets of columns that hold 1. Two empty sets are equal.

    Every value must be 0 or 1.

    Parameters
    ----------
    {rows}
    {other keywords}

    Returns
    -------
    {dissimilarities}
    """
    in_a, in_b = a == 1, b == 1
    if (in_a != a).any() or (in_b != b).any():
        raise InputError(
            "jaccard_dissim_binary needs every value to be 0 or 1. One-hot encode the table, or "
            "choose another dissimilarity."
        )
    return (in_a ^ in_b).sum(axis=1) / np.maximum((in_a | in_b).sum(axis=1), 1)


@with_shared_text
def jaccard_dissim_label(a: HostArray, b: HostArray, **_: Any) -> HostArray:
    """Jaccard's distance between the sets of values in two rows, whatever their columns.

    Parameters
    ----------
    {rows}
    {other keywords}

    Returns
    -------
    {dissimilarities}
    """
    rows = _complete(a, "jaccard_dissim_label").tolist()
    other = set(_complete(b, "jaccard_dissim_label").ravel().tolist())
    return np.array([len(row ^ other) / len(row | other) for row in map(set, rows)])


def _complete(values: HostArray, name: str) -> HostArray:
    if (values != values).any():
        raise InputError(f"{name} cannot compare missing values. Fill them in, or drop their rows.")
    return values
