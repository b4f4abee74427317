"""Hard sweeps of a table with `terms`. The GPU screens the rows, and the host settles doubts."""

from collections.abc import Iterator

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.device import import_cupy
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cuda.launch import counts_arguments, share_bytes, soft_threads
from gpucat.kernels.cuda.packed import PackedChunk
from gpucat.kernels.screen import Screen

_SETTLED_CELLS = 2**24


def can_screen(chunk: PackedChunk, table: CostTable) -> bool:
    return table.terms is not None and bool(soft_threads(chunk.module, 2 * table.n_clusters))


def screened_counts(chunk: PackedChunk, table: CostTable) -> HostArray:
    sums, doubts = queue_screening(chunk, table, None)
    found = to_host(sums)
    counts = chunk.by_slot(found[:-1] * chunk.common_weight, table.n_clusters)
    for _, few in _on_the_host(chunk, doubts[: int(found[-1])]):
        counts = counts + few.sweep(table).counts
    return counts


def screened_labels(chunk: PackedChunk, table: CostTable) -> Array:
    labels = import_cupy().empty(chunk.n_rows, np.int32)
    sums, doubts = queue_screening(chunk, table, labels)
    for indices, few in _on_the_host(chunk, doubts[: int(sums[-1])]):
        labels[chunk.device.put(indices)] = chunk.device.put(few.labels(table))
    return labels


def queue_screening(
    chunk: PackedChunk, table: CostTable, labels: Array | None
) -> tuple[Array, Array]:
    """The counts of the sure rows followed by the number in doubt, and room for their list."""
    screen, k = Screen.of(table, chunk.layout), table.n_clusters
    sums, doubts = chunk.zero_counts(k, 1), import_cupy().empty(chunk.n_rows, np.int32)
    threads = soft_threads(chunk.module, n_sums := screen.table.n_clusters)
    counting = counts_arguments(
        chunk.module, sums[:-1], k, chunk.has_equal_weights, share_bytes(n_sums, threads)
    )
    costs = chunk.costs_of(screen.table)
    for rows, tile in chunk.launches({"labels": labels, "weights": chunk.unequal_weights()}):
        chunk.module.launch(
            "screened_sweep", **tile, **costs, **counting, threads=threads, n_clusters=k,
            scale=screen.scale, margin=screen.margin, first_row=rows.start, doubts=doubts,
            n_doubts=sums[-1:],
        )  # fmt: skip
    return sums, doubts


def _on_the_host(chunk: PackedChunk, indices: Array) -> Iterator[tuple[HostArray, Chunk]]:
    every = np.sort(to_host(indices)) if len(indices) else np.empty(0, np.int32)
    step, n_codes = max(1, _SETTLED_CELLS // chunk.layout.n_columns), chunk.layout.widths.max()
    for own in (every[start : start + step] for start in range(0, len(every), step)):
        weights = None if chunk.host_weights is None else chunk.host_weights[own]
        encoded = chunk.rows_at(own).as_encoded(int(n_codes), weights)
        yield own, chunk.kernel.on_the_host.load(encoded)
