"""Columns that only restate another, as a label does its code, or a region its state."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.rules.counts import Whole
from gpucat.sources.source import Source

_MOST_COLUMNS = 128  # among more, one pair has little say
_MOST_CATEGORIES = 256
_FEWEST_ROWS_PER_CATEGORY = 10
_MOST_RELATIVES = 2  # more columns than this in lockstep are clusters in their own right
_SHARE_UNEXPLAINED = 0.01


def restating_columns(sample: Source, whole: Whole) -> HostArray:
    """A mask of such columns. Of two that restate each other, it holds the later."""
    n_columns = whole.layout.n_columns
    if n_columns > _MOST_COLUMNS:
        return np.zeros(n_columns, dtype=bool)
    gives_away = _who_gives_away_whom(sample, whole)
    n_relatives = (gives_away | gives_away.T).sum(axis=1)
    gives_away &= ~np.tril(gives_away.T)
    return gives_away.any(axis=0) & (n_relatives <= _MOST_RELATIVES)


def _who_gives_away_whom(sample: Source, whole: Whole) -> HostArray:
    """(m, m): whether knowing the first column ends nearly all wrong guesses of the second."""
    layout, [block] = whole.layout, sample.blocks
    xp, codes = block.place.xp, block.codes_at(block.place.arange(block.n_rows))
    wrong_guesses = whole.weight - layout.largest(whole.counts)
    n_held = layout.total((whole.counts > 0).astype(np.int64))
    varies = (n_held > 1) & (whole.column_weights > 0)
    can_tell = n_held * _FEWEST_ROWS_PER_CATEGORY <= whole.weight
    found = np.zeros((layout.n_columns, layout.n_columns), dtype=bool)
    for known in np.flatnonzero(varies & can_tell & (layout.widths <= _MOST_CATEGORIES)).tolist():
        crossed = block.count_labels(
            xp.astype(codes[:, known], xp.int32), int(layout.widths[known])
        )
        still_wrong = whole.weight - layout.largest(crossed).sum(axis=0)
        found[known] = varies & (still_wrong <= _SHARE_UNEXPLAINED * wrong_guesses)
    np.fill_diagonal(found, False)
    return found
