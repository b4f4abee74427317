"""The tasks of a chunk, each as one launch of a kernel of `sweep.cu`."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.codebook.encoded import Rows
from gpucat.device import import_cupy
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.cuda.launch import (
    NO_COUNTS,
    NO_TABLE,
    Arguments,
    counts_arguments,
    share_bytes,
    soft_threads,
)
from gpucat.kernels.cuda.packed import PackedChunk
from gpucat.kernels.cuda.planes import codes_in
from gpucat.kernels.cuda.screening import can_screen, screened_counts, screened_labels
from gpucat.kernels.cuda.transfers import Queued

_LANES = 32


class FusedChunk(PackedChunk):
    def sweep(self, table: CostTable) -> Totals:
        if _is_plain(table) and (table.is_hard or soft_threads(self.module, table.n_clusters)):
            return self.queue_sweep(table).result()
        if can_screen(self, table):
            return Totals(screened_counts(self, table))
        return super().sweep(table)

    def queue_sweep(self, table: CostTable) -> Queued[Totals]:
        """One launch, whose one array holds the counts and the entropy."""
        k, costs = table.n_clusters, self.costs_of(table)
        sums = self.zero_counts(k, _LANES)
        counts, entropies = sums[:-_LANES], sums[-_LANES:]
        if table.is_hard:
            self._count_hard(counts, k, costs, None)
        else:
            threads = soft_threads(self.module, k)
            self.launch(
                "soft_sweep", {"weights": self.unequal_weights()}, **costs, threads=threads,
                **counts_arguments(self.module, counts, k, False, share_bytes(k, threads)),
                fuzziness=table.fuzziness, entropies=entropies if table.softmax else None,
            )  # fmt: skip

        def totals(found: HostArray) -> Totals:
            found = found * self.common_weight
            return Totals(self.by_slot(found[:-_LANES], k), None, float(found[-_LANES:].sum()))

        return Queued(sums, totals)

    def labels(self, table: CostTable) -> Array:
        if can_screen(self, table):
            return screened_labels(self, table)
        if not _is_plain(table):
            return super().labels(table)
        labels, costs = import_cupy().empty(self.n_rows, np.int32), self.costs_of(table)
        self.launch("hard_sweep", {"labels": labels}, **costs, **NO_COUNTS, weights=None)
        return labels

    def number_costs(self, centres: HostArray, rows: slice) -> Array:
        assert self.numbers is not None
        numbers, (k, p) = self.numbers[rows], centres.shape
        costs = import_cupy().empty((k, len(numbers)), np.float64)
        self.module.launch(
            "number_costs", numbers=numbers, row_step=numbers.strides[0], n_rows=len(numbers),
            column_step=numbers.strides[1], p=p, k=k, costs=costs,
            centres=self.device.put(np.ascontiguousarray(centres, np.float64)),
        )  # fmt: skip
        return costs

    def count_labels(self, labels: Array | None, k: int) -> HostArray:
        counts = self.zero_counts(k)
        if labels is not None:
            labels = import_cupy().ascontiguousarray(labels, dtype=np.int32)
        self._count_hard(counts, k, NO_TABLE, labels)
        return self.by_slot(to_host(counts) * self.common_weight, k)

    def count_all(self) -> HostArray:
        return self.count_labels(None, 1)[0]

    def category_costs(self, table: CostTable, rows: slice) -> Array:
        costs = import_cupy().empty((table.n_clusters, rows.stop - rows.start), np.float64)
        self.module.launch(
            "row_costs", **self.tile(rows), **self.costs_of(table), costs=costs,
            step=costs.shape[1], weights=None,
        )  # fmt: skip
        return costs

    def count_shares(self, tiles: Iterable[tuple[slice, Array]], k: int) -> HostArray:
        return self.queue_count_shares(tiles, k).result()

    def queue_count_shares(self, tiles: Iterable[tuple[slice, Array]], k: int) -> Queued[HostArray]:
        counts = self.zero_counts(k)
        counting = counts_arguments(self.module, counts, k, False)
        for rows, shares in tiles:
            self.module.launch(
                "count_shares", **self.tile(rows), **counting, k=k,
                shares=import_cupy().ascontiguousarray(shares), step=shares.shape[1],
            )  # fmt: skip
        return Queued(counts, partial(self.by_slot, k=k))

    def row_sums(self, values: HostArray) -> Array:
        return self._row_sums(values, None)

    def densities(self, values: HostArray) -> Array:
        return self._row_sums(values, self.weights)

    def farthest_row(
        self, factors: Array, n_centres: int, values_of: Callable[[int], HostArray]
    ) -> tuple[Rows, float]:
        return self.queue_farthest_row(factors, n_centres, values_of).result()

    def queue_farthest_row(
        self, factors: Array, n_centres: int, values_of: Callable[[int], HostArray]
    ) -> Queued[tuple[Rows, float]]:
        n_known, nearest = self.cache.pop("farthest", (0, None))
        nearest = import_cupy().empty(self.n_rows, np.float64) if nearest is None else nearest
        by_row = {"scores": factors, "nearest": nearest, "weights": None}
        queued = None
        for centre in range(n_known, n_centres):
            queued = self._queue_best(by_row, self.table_of(values_of(centre)[None]), centre == 0)
        self.cache["farthest"] = n_centres, nearest
        return queued or self._queue_best(by_row, NO_TABLE, False)

    def best_row(self, scores: Array) -> tuple[Rows, float]:
        scores = import_cupy().ascontiguousarray(scores, dtype=np.float64)
        by_row = {"scores": scores, "nearest": None, "weights": self.weights}
        return self._queue_best(by_row, NO_TABLE, False).result()

    def _count_hard(self, counts: Array, k: int, costs: Arguments, labels: Array | None) -> None:
        by_row = {"labels": labels, "weights": self.unequal_weights()}
        counting = counts_arguments(self.module, counts, k, self.has_equal_weights)
        self.launch("hard_sweep", by_row, **costs, **counting)

    def _row_sums(self, values: HostArray, weights: Array | None) -> Array:
        sums, costs = import_cupy().empty(self.n_rows, np.float64), self.table_of(values[None])
        self.launch("row_costs", {"costs": sums, "weights": weights}, **costs, step=0)
        return sums

    def _queue_best(
        self, by_row: Arguments, costs: Arguments, is_first: bool
    ) -> Queued[tuple[Rows, float]]:
        n_planes, module = len(self.planes), self.module
        n_blocks = [module.blocks_for(rows.stop - rows.start) for rows in self.launched_rows()]
        records = import_cupy().empty((sum(n_blocks), 2 + -(-n_planes // 8)), np.float64)
        firsts = np.cumsum([0, *n_blocks]).tolist()
        for number, (rows, arguments) in enumerate(self.launches(by_row)):
            module.launch(
                "best_rows", **arguments, **costs, is_first=is_first, first_row=rows.start,
                records=records[firsts[number] :], record_size=records.shape[1], n_planes=n_planes,
                shared_bytes=16 * module.threads,
            )  # fmt: skip

        def best(found: HostArray) -> tuple[Rows, float]:
            record = found[np.lexsort((found[:, 1], -found[:, 0]))[0]]
            codes = codes_in(record[2:].view(np.uint8)[:n_planes, None], self.kernel.packing)
            return Rows(codes, self.numbers_at(record[1:2].astype(np.int64))), float(record[0])

        return Queued(records, best)


def _is_plain(table: CostTable) -> bool:
    """Whether the rounded costs alone give the memberships."""
    return table.centres is None and table.terms is None
