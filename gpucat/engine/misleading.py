"""The columns that the choice of k does better without."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.engine.small_table import SmallTable

_FEW_CATEGORIES = 16
_AMPLE_ROWS_PER_CATEGORY = 50
_MOST_COLUMNS = 128  # among more, one pair has little say
_MOST_CATEGORIES = 256
_MOST_RELATIVES = 2  # more columns than this in lockstep are clusters in their own right
_SHARE_UNEXPLAINED = 0.01


def misleading_columns(table: SmallTable) -> HostArray:
    """Mark the columns that would mislead a likelihood about the number of clusters.

    One that restates another, as a label does its code, makes each pair of values look like a
    cluster; of two such columns, the later is marked. One with many rare categories, such as a
    town, makes each cluster cost more than it can explain.
    """
    marginals = table.marginals
    n_held = marginals.layout.total((marginals.counts > 0).astype(np.int64))
    is_thin = n_held > max(_FEW_CATEGORIES, marginals.weight / _AMPLE_ROWS_PER_CATEGORY)
    has_say = ~is_thin & (n_held > 1) & (marginals.column_weights > 0)
    return is_thin | _restating(table, has_say)


def _restating(table: SmallTable, has_say: HostArray) -> HostArray:
    n_columns = table.marginals.layout.n_columns
    if n_columns > _MOST_COLUMNS:
        return np.zeros(n_columns, dtype=bool)
    determines = _column_dependencies(table, has_say)
    n_relatives = (determines | determines.T).sum(axis=1)
    determines &= ~np.tril(determines.T)
    return determines.any(axis=0) & (n_relatives <= _MOST_RELATIVES)


def _column_dependencies(table: SmallTable, has_say: HostArray) -> HostArray:
    """(m, m): whether knowing the first column ends nearly all wrong guesses of the second."""
    marginals, layout = table.marginals, table.marginals.layout
    wrong_guesses = marginals.weight - layout.largest(marginals.counts)
    found = np.zeros((layout.n_columns, layout.n_columns), dtype=bool)
    for known in np.flatnonzero(has_say & (layout.widths <= _MOST_CATEGORIES)).tolist():
        labels = table.rows.codes[:, known].astype(np.int32)
        crossed = table.chunk.count_labels(labels, int(layout.widths[known]))
        still_wrong = marginals.weight - layout.largest(crossed).sum(axis=0)
        found[known] = has_say & (still_wrong <= _SHARE_UNEXPLAINED * wrong_guesses)
    np.fill_diagonal(found, False)
    return found
