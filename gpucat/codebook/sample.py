"""A few thousand rows, on which the inference compares columns with each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import Device, HostArray, to_host
from gpucat.readers.batch import LazyBatch
from gpucat.readers.values import missing_mask, objects

_MOST_ROWS = 4000
BLANK = -1


@dataclass(frozen=True)
class SampledColumn:
    """Each row's index into the distinct `levels`, or `BLANK`. No row need hold a given level."""

    levels: HostArray
    ids: HostArray

    def holds(self, marked_levels: HostArray, blank: bool = False) -> HostArray:
        """Mark the rows whose level is marked."""
        return np.append(marked_levels, blank)[self.ids]

    def per_row(self, numbers: HostArray) -> HostArray:
        return np.append(numbers, np.nan)[self.ids]


def choose_rows(n_rows: int, weights: HostArray | None) -> HostArray:
    """Ascending row numbers: one from each of many equal stretches, whatever the batches."""
    present = None if weights is None else np.flatnonzero(weights)
    n_present = n_rows if present is None else len(present)
    chosen = np.arange(min(n_present, _MOST_ROWS))
    if n_present > _MOST_ROWS:
        bounds = np.arange(_MOST_ROWS + 1) * n_present // _MOST_ROWS
        chosen = np.random.default_rng(0).integers(bounds[:-1], bounds[1:])
    return chosen if present is None else present[chosen]


def pick_rows(rows: HostArray, lazy: LazyBatch, first_row: int) -> dict[int, SampledColumn]:
    """Those of the chosen rows that a batch holds, by column. Its blanks are not yet `BLANK`."""
    start, stop = np.searchsorted(rows, [first_row, first_row + lazy.n_rows])
    picked = {}
    for group in lazy.fetch().groups if start < stop else ():
        device = Device.of(group.ids)
        with device.active():
            own = device.put(rows[start:stop] - first_row)
            # NumPy's `take` would first copy a whole batch that is stored by columns.
            chosen = group.ids[own] if device.is_host else device.xp.take(group.ids, own, axis=0)
            planes = to_host(chosen).T.astype(np.int32, order="C")
        for column, levels, ids in zip(group.columns, group.levels, planes, strict=True):
            if len(levels) > len(ids):
                held, ids = np.unique(ids, return_inverse=True)
                levels = levels[held[held < len(levels)]]
            picked[column] = SampledColumn(levels, ids)
    return picked


def join_picks(parts: Sequence[SampledColumn]) -> SampledColumn:
    """One column of the sample, from what each batch gave."""
    index: dict[object, int] = {}
    ids, last = [], None
    for part in parts:
        levels = part.levels
        if last is None or levels.dtype == object or not np.array_equal(levels, last):
            pairs = zip(levels.tolist(), missing_mask(levels).tolist(), strict=True)
            found = [BLANK if gone else index.setdefault(v, len(index)) for v, gone in pairs]
            lookup, last = np.array([*found, BLANK], dtype=np.int32), levels
        ids.append(lookup[part.ids])
    types = {part.levels.dtype for part in parts}
    is_typed = len(types) == 1 and object not in types
    return SampledColumn(
        np.array(list(index), *types) if is_typed else objects(index), np.concat(ids)
    )
