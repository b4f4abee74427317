"""How often each id occurs in each column of a slab."""

from itertools import pairwise

import numpy as np

from gpucat.arrays import Array, HostArray, Place, to_host
from gpucat.kernels.choose import use_compiled
from gpucat.tables.batch import Slab


def tally(slab: Slab, weights: HostArray | None, table_cells: int) -> list[HostArray]:
    """Per column, the weight of each level and last of missing cells."""
    bounds = np.cumsum([0] + [len(levels) + 1 for levels in slab.levels])
    starts, n_entries = bounds[:-1], int(bounds[-1])
    if not isinstance(slab.ids, np.ndarray):
        totals = _tally_on_device(slab.ids, starts, n_entries, weights)
    elif use_compiled(table_cells):
        from gpucat.kernels.cpu.loading import tally_ids

        totals = tally_ids(slab.ids, starts, n_entries, weights)
    else:
        repeated = None if weights is None else np.repeat(weights, len(starts))
        totals = np.bincount((slab.ids + starts).ravel(), repeated, n_entries).astype(np.float64)
    return [totals[start:stop] for start, stop in pairwise(bounds.tolist())]


def _tally_on_device(
    ids: Array, starts: HostArray, n_entries: int, weights: HostArray | None
) -> HostArray:
    """By sorting, since the array API has no bincount."""
    place = Place.of(ids)
    xp = place.xp
    entries = xp.reshape(xp.astype(ids, xp.int64) + place.put(starts), (-1,))
    order = xp.argsort(entries)
    before = xp.searchsorted(xp.take(entries, order), place.arange(n_entries + 1))
    if weights is not None:
        in_order = xp.take(place.put(weights), order // len(starts))
        before = xp.take(xp.cumulative_sum(in_order, include_initial=True), before)
    return np.diff(to_host(before)).astype(np.float64)
