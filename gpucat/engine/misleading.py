"""Columns that mislead a likelihood about the number of clusters.

One that restates another, as a label does its code, makes each pair of values look like a cluster.
One with many rare categories, such as a town, makes each cluster cost more than it can explain.
"""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.rules.counts import Whole
from gpucat.sources.source import MemorySource

_FEW_CATEGORIES = 16
_AMPLE_ROWS_PER_CATEGORY = 50
_MOST_COLUMNS = 128  # among more, one pair has little say
_MOST_CATEGORIES = 256
_MOST_RELATIVES = 2  # more columns than this in lockstep are clusters in their own right
_SHARE_UNEXPLAINED = 0.01


def misleading_columns(sample: MemorySource, whole: Whole) -> HostArray:
    """A mask. Of two columns that restate each other, it holds the later."""
    n_held = whole.layout.total((whole.counts > 0).astype(np.int64))
    is_thin = n_held > max(_FEW_CATEGORIES, whole.weight / _AMPLE_ROWS_PER_CATEGORY)
    has_say = ~is_thin & (n_held > 1) & (whole.column_weights > 0)
    return is_thin | _restating(sample, whole, has_say)


def _restating(sample: MemorySource, whole: Whole, has_say: HostArray) -> HostArray:
    n_columns = whole.layout.n_columns
    if n_columns > _MOST_COLUMNS:
        return np.zeros(n_columns, dtype=bool)
    gives_away = _who_gives_away_whom(sample, whole, has_say)
    n_relatives = (gives_away | gives_away.T).sum(axis=1)
    gives_away &= ~np.tril(gives_away.T)
    return gives_away.any(axis=0) & (n_relatives <= _MOST_RELATIVES)


def _who_gives_away_whom(sample: MemorySource, whole: Whole, has_say: HostArray) -> HostArray:
    """(m, m): whether knowing the first column ends nearly all wrong guesses of the second."""
    layout, [block] = whole.layout, sample.blocks
    xp, codes = block.place.xp, block.codes_at(block.place.arange(block.n_rows))
    wrong_guesses = whole.weight - layout.largest(whole.counts)
    found = np.zeros((layout.n_columns, layout.n_columns), dtype=bool)
    for known in np.flatnonzero(has_say & (layout.widths <= _MOST_CATEGORIES)).tolist():
        crossed = block.count_labels(
            xp.astype(codes[:, known], xp.int32), int(layout.widths[known])
        )
        still_wrong = whole.weight - layout.largest(crossed).sum(axis=0)
        found[known] = has_say & (still_wrong <= _SHARE_UNEXPLAINED * wrong_guesses)
    np.fill_diagonal(found, False)
    return found
