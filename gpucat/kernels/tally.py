"""How often each id occurs in each column of a column group."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from gpucat.arrays import Array, Device, HostArray, is_out_of_memory, to_host
from gpucat.kernels.cpu import CPU_KERNELS
from gpucat.native.library import kernel_choice
from gpucat.readers.batch import ColumnGroup

_TILE_CELLS = 2**22


def tally(group: ColumnGroup, weights: HostArray | None, seconds: float) -> list[HostArray]:
    """Per column, the weight of each level and last of missing cells.

    `seconds` is how long all the work on this table would take without compiled kernels.
    """
    bounds = np.cumsum([0] + [len(levels) + 1 for levels in group.levels])
    starts, n_entries = bounds[:-1], int(bounds[-1])
    if not isinstance(group.ids, np.ndarray):
        totals = _tally_on_device(group.ids, starts, n_entries, weights)
    elif CPU_KERNELS.pays(seconds) and CPU_KERNELS.is_ready_soon():
        from gpucat.kernels.cpu.loading import tally_ids

        totals = tally_ids(group.ids, starts, n_entries, weights)
    else:
        totals = _tally_tile(group.ids, starts, n_entries, weights)
    return [totals[start:stop] for start, stop in pairwise(bounds.tolist())]


def _tally_on_device(
    ids: Array, starts: HostArray, n_entries: int, weights: HostArray | None
) -> HostArray:
    if (totals := _tally_in_one_launch(ids, starts, n_entries, weights)) is not None:
        return totals
    n_rows, step, totals = ids.shape[0], max(1, _TILE_CELLS // len(starts)), np.zeros(n_entries)
    for start in range(0, n_rows, step):
        rows = slice(start, min(start + step, n_rows))
        own_weights = None if weights is None else weights[rows]
        try:
            with Device.of(ids).active():
                totals += _tally_tile(ids[rows, :], starts, n_entries, own_weights)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            totals += _tally_tile(to_host(ids[rows, :]), starts, n_entries, own_weights)
    return totals


def _tally_in_one_launch(
    ids: Array, starts: HostArray, n_entries: int, weights: HostArray | None
) -> HostArray | None:
    if not (device := Device.of(ids)).is_cupy or kernel_choice() == "portable":
        return None
    from gpucat.kernels.cuda.first_use import proven_module
    from gpucat.kernels.cuda.launch import queue_tally

    # If the kernels cannot be used, the choice of a sweep says why.
    with suppress(Exception), device.active():
        return to_host(queue_tally(proven_module(device), ids, starts, n_entries, weights))
    return None


def _tally_tile(
    ids: Array, starts: HostArray, n_entries: int, weights: HostArray | None
) -> HostArray:
    device = Device.of(ids)
    xp = device.xp
    entries = xp.astype(ids, xp.int64) + device.put(starts)
    own = None if weights is None else device.put(weights)
    if not hasattr(xp, "bincount"):
        columns = (_tally_by_sorting(entries[:, j], n_entries, own) for j in range(len(starts)))
        return sum(columns, np.zeros(n_entries))
    if own is not None:
        own = xp.reshape(xp.broadcast_to(own[:, None], ids.shape), (-1,))
    return to_host(xp.bincount(xp.reshape(entries, (-1,)), own, n_entries)).astype(np.float64)


def _tally_by_sorting(entries: Array, n_entries: int, weights: Array | None) -> HostArray:
    """The array API has no bincount. One column at a time, the running sum of weights is exact."""
    device = Device.of(entries)
    xp = device.xp
    order = xp.argsort(entries)
    before = xp.searchsorted(xp.take(entries, order), device.arange(n_entries + 1))
    if weights is not None:
        before = xp.take(xp.cumulative_sum(xp.take(weights, order), include_initial=True), before)
    return np.diff(to_host(before)).astype(np.float64)
