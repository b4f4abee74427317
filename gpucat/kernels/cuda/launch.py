"""The arguments of the kernels in `sweep.cu`, in the groups that they share."""

from typing import Any, TypeAlias

import numpy as np

from gpucat.arrays import Array, Device, HostArray
from gpucat.codebook.layout import Layout
from gpucat.device import import_cupy
from gpucat.gpu_module import GpuModule, source_of
from gpucat.kernels.cpu.entry_tables import Entries

Arguments: TypeAlias = dict[str, Any]

NO_TABLE: Arguments = {"table": None, "group_size": 0, "width": 0, "k": 0, "unit": 0.0}
NO_COUNTS: Arguments = {"counts": None, "stride": 0, "n_shared": 0}


def source() -> str:
    return source_of("gpucat.kernels.cuda", "sweep.cu")


def stride_of(k: int) -> int:
    """Odd, so that neighbouring entries fall in different banks of shared memory."""
    return k | 1


def table_arguments(
    summable: HostArray, entries: Entries, layout: Layout, device: Device
) -> Arguments:
    """(k, Q) exactly summable values, as whole numbers by entry on the device."""
    k = len(summable)
    # Finer than the grid that the values are on, so nothing is rounded.
    largest_sum = layout.largest(np.abs(summable)).sum(axis=-1).max()
    unit = 2.0 ** max(int(np.frexp(largest_sum)[1]) - 52, -1000)
    width = 2 if k <= 2 else 6 if k <= 6 or 10 < k <= 12 else 10
    sums = entries.table(summable / unit, width)
    whole = np.zeros((len(sums), -(-entries.count // 16) * 16, width), np.int64)
    whole[:, : entries.count] = sums
    cells = whole.reshape(len(sums), -1, 16, width // 2, 2).swapaxes(2, 3)
    table = device.put(np.ascontiguousarray(cells))
    return {"table": table, "group_size": whole[0].size // 2, "width": width, "k": k, "unit": unit}


def counts_arguments(
    module: GpuModule, counts: Array, k: int, is_whole: bool, used_bytes: int = 0
) -> Arguments:
    """As many entries as fit are counted in shared memory, after its first `used_bytes`."""
    stride = stride_of(k)
    entry_bytes = stride * (4 if is_whole else 8)
    n_shared = min(counts.size // stride, (module.shared_bytes - used_bytes) // entry_bytes)
    shared_bytes = used_bytes + n_shared * entry_bytes
    return {"counts": counts, "stride": stride, "n_shared": n_shared, "shared_bytes": shared_bytes}


def share_bytes(k: int, threads: int) -> int:
    return 8 * k * (threads + 1)


def soft_threads(module: GpuModule, k: int) -> int:
    """The most threads whose shares take half of shared memory, or 0 if that is too few."""
    choices = (module.threads, module.threads // 2, module.threads // 4)
    return next((n for n in choices if share_bytes(k, n) <= module.shared_bytes // 2), 0)


def ids_arguments(ids: Array) -> Arguments:
    """Of ids wider than 32 bits, the kernels read the low half, which comes first."""
    row_step, column_step = ids.strides
    steps = {"row_step": row_step, "column_step": column_step}
    return {"ids": ids, "id_bytes": ids.itemsize, "n_rows": len(ids), **steps}


def queue_tally(
    module: GpuModule, ids: Array, starts: HostArray, n_entries: int, weights: HostArray | None
) -> Array:
    """The weight of each id of each column, from that column's start."""
    put, totals = module.device.put, import_cupy().zeros(n_entries, np.float64)
    module.launch(
        "tally_ids", **ids_arguments(ids), **counts_arguments(module, totals, 1, weights is None),
        starts=put(starts.astype(np.int32)), n_columns=len(starts),
        weights=None if weights is None else put(weights),
    )  # fmt: skip
    return totals
