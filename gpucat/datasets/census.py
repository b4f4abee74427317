"""A synthetic table with the shape of US Census Data (1990), the papers' largest."""

from functools import partial

import numpy as np

from gpucat import checks

# Categories in each column of the real table (C. Meek, B. Thiesson and D. Heckerman; UCI).
COLUMN_SIZES = (
    8, 12, 12, 5, 5, 10, 6, 3, 3, 5, 2, 14, 10, 6, 6, 11, 5, 2, 2, 2, 2, 2, 2, 2, 13, 2, 3, 3,
    5, 2, 13, 5, 3, 3, 9, 2, 3, 7, 3, 4, 5, 6, 14, 10, 16, 9, 7, 2, 6, 14, 2, 7, 12, 4, 2, 2,
    4, 4, 4, 7, 2, 3, 3, 3, 2, 18, 8, 3,
)  # fmt: skip

# A 16-bit draw indexes a table of quantiles, which is far quicker than searching for each cell.
_QUANTILES = 1 << 16
_CHUNK_ROWS = 1 << 16


def make_census_like(
    n: int = 2_458_285, k: int = 10, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Draw n rows of 68 columns from k planted clusters that overlap heavily.

    Cluster shares come from Dirichlet(4). In each column a cluster's distribution is
    `0.6 * shared + 0.4 * own`, with `shared` from Dirichlet(0.6) and `own` from Dirichlet(0.3).

    Parameters
    ----------
    n : int, default=2_458_285
        The number of rows. The default is that of US Census Data (1990).
    k : int, default=10
        The number of clusters.
    seed : int, default=0
        With the same seed and k, a smaller n gives the first rows of a larger one.

    Returns
    -------
    X : (n, 68) array of uint8
        The categories, in C order.
    labels : (n,) array of int32
        Each row's planted cluster.

    Examples
    --------
    >>> X, labels = make_census_like(1000, k=4)
    >>> X.shape, labels.shape
    ((1000, 68), (1000,))
    """
    whole = partial(checks.whole_number, takes_bool=True)
    n, k, seed = whole("n", n), whole("k", k), whole("seed", seed, 0)
    planted = np.random.default_rng(seed)
    label_stream, *column_streams = planted.spawn(1 + len(COLUMN_SIZES))
    chunks = [slice(start, start + _CHUNK_ROWS) for start in range(0, n, _CHUNK_ROWS)]

    shares = planted.dirichlet(np.full(k, 4.0))
    labels = np.empty(n, np.int32)
    for rows in chunks:
        labels[rows] = label_stream.choice(k, len(labels[rows]), p=shares)

    table = np.empty((n, len(COLUMN_SIZES)), np.uint8)
    for j, (size, stream) in enumerate(zip(COLUMN_SIZES, column_streams, strict=True)):
        shared = planted.dirichlet(np.full(size, 0.6))
        own = planted.dirichlet(np.full(size, 0.3), k)
        quantiles = _quantiles(0.6 * shared + 0.4 * own)
        for rows in chunks:
            clusters = labels[rows].astype(np.intp)
            draws = stream.integers(_QUANTILES, size=len(clusters), dtype=np.uint16)
            table[rows, j] = quantiles.take(clusters * _QUANTILES + draws)
    return table, labels


def _quantiles(distributions: np.ndarray) -> np.ndarray:
    """Each cluster's categories, repeated in proportion to their probability, end to end."""
    k, size = distributions.shape
    ends = np.rint(distributions.cumsum(axis=1) * _QUANTILES).astype(np.intp)
    return np.tile(np.arange(size, dtype=np.uint8), k).repeat(np.diff(ends, prepend=0).ravel())
