"""Synthetic clusters that each stand out in a few columns of their own.

Bai, Liang, Dang and Cao, on attribute weighting, Table 2.
"""

from functools import partial
from math import ceil
from numbers import Real

import numpy as np

from gpucat import checks
from gpucat.errors import InputError


def make_subspace(
    n: int = 1000,
    k: int = 5,
    seed: int = 0,
    *,
    n_columns: int = 30,
    n_categories: int = 5,
    n_relevant: int = 6,
    relevant_share: float = 0.5,
    irrelevant_share: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw n rows from k clusters of equal size. The defaults are the paper's set SDS1.

    Each cluster has a random mode and `n_relevant` random columns. The share of its rows that
    hold the mode is uniform from `relevant_share` to 1 in those columns, and from
    `irrelevant_share` to `relevant_share` in the rest.

    Parameters
    ----------
    n : int, default=1000
        The number of rows, at least k.
    k : int, default=5
        The number of clusters.
    seed : int, default=0
        The same seed gives the same table.
    n_columns : int, default=30
        The number of columns, at least `n_relevant`.
    n_categories : int, default=5
        The categories of each column, at least 2.
    n_relevant : int, default=6
        The columns in which each cluster stands out.
    relevant_share : float, default=0.5
        The mode's least share in a relevant column, and its greatest in any other.
    irrelevant_share : float, optional
        The mode's least share in any other column. The default and minimum is `1 / n_categories`.

    Returns
    -------
    X : (n, n_columns) array of the narrowest unsigned type
        The categories, in C order.
    labels : (n,) array of int32
        Each row's planted cluster.

    Examples
    --------
    >>> X, labels = make_subspace(200, k=2, n_columns=10)
    >>> X.shape, np.bincount(labels).tolist()
    ((200, 10), [100, 100])
    """
    whole = partial(checks.whole_number, takes_bool=True)
    k, n_relevant, seed = whole("k", k), whole("n_relevant", n_relevant), whole("seed", seed, 0)
    n_categories = whole("n_categories", n_categories, 2)
    n, n_columns = whole("n", n, k), whole("n_columns", n_columns, n_relevant)
    lowest = 1 / n_categories if irrelevant_share is None else irrelevant_share
    are_numbers = all(isinstance(share, Real) for share in (lowest, relevant_share))
    if not (are_numbers and 1 / n_categories <= lowest <= relevant_share <= 1):
        raise InputError(
            f"irrelevant_share={irrelevant_share!r} and relevant_share={relevant_share!r} do not "
            "fit. Keep 1 / n_categories <= irrelevant_share <= relevant_share <= 1."
        )

    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(n, dtype=np.int32) % k)
    table = np.empty((n, n_columns), np.min_scalar_type(n_categories - 1))
    for cluster in range(k):
        rows = np.flatnonzero(labels == cluster)
        for column, is_relevant in enumerate(rng.permutation(n_columns) < n_relevant):
            low, high = (relevant_share, 1) if is_relevant else (lowest, relevant_share)
            hits = ceil(low * len(rows) - 1e-9) + int((high - low) * len(rows) * rng.random())
            counts = [hits, *_scatter(len(rows) - hits, n_categories - 1, hits, rng)]
            table[rows, column] = rng.permutation(rng.permutation(n_categories).repeat(counts))
    return table, labels


def _scatter(n_cells: int, n_others: int, hits: int, rng: np.random.Generator) -> np.ndarray:
    """Random counts for the other categories: below the mode's, or level with it if need be."""
    most = max(hits - 1, ceil(n_cells / n_others))
    counts = np.zeros(n_others, dtype=np.int64)
    while left := n_cells - counts.sum():
        has_room = counts < most
        counts[has_room] += rng.multinomial(left, np.full(has_room.sum(), 1 / has_room.sum()))
        counts = np.minimum(counts, most)
    return counts
