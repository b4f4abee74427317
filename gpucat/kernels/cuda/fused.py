"""Chunks that are swept by the kernels of `sweep.cu`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from gpucat.arrays import Array, Device, HostArray, to_host
from gpucat.codebook.encoded import EncodedBatch
from gpucat.codebook.layout import Layout
from gpucat.device import import_cupy
from gpucat.kernels.agreement import check_kernel
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.cuda.launch import MOST_CELLS, Codes, Launcher, WholeTable, Work, stride_of
from gpucat.kernels.cuda.portable import GpuChunk, GpuKernel

_MOST_LAUNCH_ROWS = 2**24  # keeps 32-bit counts safe, and a launch short of a display's watchdog


@cache
def proven_launcher(device: Device) -> Launcher:
    """Raises unless the kernels compile, and agree with the portable sweep on this GPU."""
    with device.active():
        launcher = Launcher.compile(device)
        # With two thread blocks, each goes round its loop even on a small sample.
        check_kernel(partial(FusedKernel, replace(launcher, most_blocks=2)), device)
    return launcher


class FusedKernel(GpuKernel):
    def __init__(
        self, launcher: Launcher, layout: Layout, n_codes: HostArray, device: Device, n_rows: int
    ) -> None:
        super().__init__(layout, n_codes, device, n_rows)
        self.launcher = launcher
        starts = layout.starts[self.columns].astype(np.int32)
        self.starts = self.memory.attempt(partial(device.put, starts))

    def _chunk(self, encoded: EncodedBatch, planes: list[Array]) -> GpuChunk:
        if not isinstance(planes[0], np.ndarray):
            planes = [import_cupy().ascontiguousarray(band) for band in planes]
        return FusedChunk(encoded, self, planes)


class FusedChunk(GpuChunk):
    kernel: FusedKernel

    def tile_rows(self, k: int) -> int:
        if not self._covers(k):
            return super().tile_rows(k)
        fetched = 0 if self.is_resident else self.layout.n_columns // 4
        return max(1, self.kernel.memory.tile_cells // (k + fetched))

    def sweep(self, table: CostTable) -> Totals:
        launcher, k = self.kernel.launcher, table.n_clusters
        is_fused = _is_plain(table) and (table.is_hard or launcher.soft_threads(k))
        if not (is_fused and self._covers(k)):
            return super().sweep(table)
        # One array, so that one copy brings everything back.
        n_cells = self.layout.n_slots * stride_of(k)
        sums = import_cupy().zeros(n_cells + launcher.threads, dtype=np.float64)
        work = Work(k, self.layout.n_slots, self._whole(table), sums[:n_cells])
        entropies = sums[n_cells:] if table.softmax else None

        def launch(codes: Codes, rows: slice) -> None:
            if table.is_hard:
                launcher.hard_sweep(codes, work, None, self._weights_at(rows))
            else:
                launcher.soft_sweep(codes, work, self._weights_at(rows), table.fuzziness, entropies)

        self._over_all_rows(launch)
        found = to_host(sums)
        return Totals(_by_cluster(found[:n_cells], k), None, float(found[n_cells:].sum()))

    def labels(self, table: CostTable) -> Array:
        if not _is_plain(table) or not self._covers(table.n_clusters):
            return super().labels(table)
        labels = import_cupy().empty(self.n_rows, dtype=np.int32)
        work = Work(table.n_clusters, self.layout.n_slots, self._whole(table))
        hard_sweep = self.kernel.launcher.hard_sweep
        self._over_all_rows(lambda codes, rows: hard_sweep(codes, work, labels[rows], None))
        return labels

    def count_labels(self, labels: Array, k: int) -> HostArray:
        if not self._covers(k):
            return super().count_labels(labels, k)
        labels = import_cupy().ascontiguousarray(labels, dtype=np.int32)
        work, hard_sweep = self._counting(k), self.kernel.launcher.hard_sweep
        self._over_all_rows(
            lambda codes, rows: hard_sweep(codes, work, labels[rows], self._weights_at(rows))
        )
        return _by_cluster(to_host(work.counts), k)

    def category_costs(self, table: CostTable, rows: slice) -> Array:
        k = table.n_clusters
        if not self._covers(k):
            return super().category_costs(table, rows)
        costs = import_cupy().empty((k, rows.stop - rows.start), dtype=np.float64)
        work = Work(k, self.layout.n_slots, self._whole(table))
        self.kernel.launcher.row_costs(self._codes(rows), work, costs)
        return costs

    def count_shares(self, tiles: Iterable[tuple[slice, Array]], k: int) -> HostArray:
        if not self._covers(k):
            return super().count_shares(tiles, k)
        work, contiguous = self._counting(k), import_cupy().ascontiguousarray
        for rows, shares in tiles:
            self.kernel.launcher.count_shares(self._codes(rows), work, contiguous(shares))
        return _by_cluster(to_host(work.counts), k)

    def row_sums(self, values: HostArray) -> Array:
        sums = import_cupy().empty(self.n_rows, dtype=np.float64)
        work = Work(1, self.layout.n_slots, WholeTable.of(values[None], self.layout, self.device))
        row_costs = self.kernel.launcher.row_costs
        self._over_all_rows(lambda codes, rows: row_costs(codes, work, sums[rows]))
        return sums

    def _covers(self, k: int) -> bool:
        return self.layout.n_slots * stride_of(k) <= MOST_CELLS

    def _whole(self, table: CostTable) -> WholeTable:
        return table.derive(
            (self.kernel, "whole"),
            lambda: WholeTable.of(table.rounded(self.layout), self.layout, self.device),
        )

    def _counting(self, k: int) -> Work:
        counts = import_cupy().zeros(self.layout.n_slots * stride_of(k), dtype=np.float64)
        return Work(k, self.layout.n_slots, counts=counts)

    def _weights_at(self, rows: slice) -> Array | None:
        return None if self.weights is None else self.weights[rows]

    def _codes(self, rows: slice) -> Codes:
        if self.is_resident:
            return Codes(self.planes_at(rows), self.n_rows, self.kernel.starts)
        # Not through `Device.put`, which would leave the stream that the tile is to come on.
        cupy = import_cupy()
        planes = [cupy.ascontiguousarray(cupy.asarray(band.T[rows]).T) for band in self.planes]
        return Codes(planes, rows.stop - rows.start, self.kernel.starts)

    def _over_all_rows(self, launch: Callable[[Codes, slice], None]) -> None:
        if self.is_resident:
            for start in range(0, self.n_rows, _MOST_LAUNCH_ROWS):
                rows = slice(start, min(start + _MOST_LAUNCH_ROWS, self.n_rows))
                launch(self._codes(rows), rows)
            return
        # Tiles take turns on two streams, so one is copied while the other is swept. CuPy
        # reuses a freed tile's memory only within its own stream.
        streams = self.kernel.memory.streams
        import_cupy().cuda.get_current_stream().synchronize()  # the table and the zeros are there
        try:
            for number, rows in enumerate(self.tiles(1)):
                with streams[number % 2]:
                    launch(self._codes(rows), rows)
        finally:
            for stream in streams:
                stream.synchronize()


def _is_plain(table: CostTable) -> bool:
    """Whether the rounded costs alone give the memberships."""
    return table.centres is None and table.terms is None


def _by_cluster(cells: HostArray, k: int) -> HostArray:
    return np.ascontiguousarray(cells.reshape(-1, stride_of(k))[:, :k].T)
