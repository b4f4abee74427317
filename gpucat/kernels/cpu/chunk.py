"""Packed rows behind the interface of a chunk."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.codebook.encoded import EncodedBatch, Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.cpu import soft
from gpucat.kernels.cpu.counting import count_changes
from gpucat.kernels.cpu.entry_tables import FLOAT_LANES, Entries
from gpucat.kernels.cpu.hard import reassign
from gpucat.kernels.cpu.loading import NO_WEIGHTS, pack_batch
from gpucat.kernels.cpu.numbers import add_moments, label_mixed
from gpucat.kernels.cpu.packing import BLOCK, Packing
from gpucat.kernels.cpu.row_sums import farthest_row, sum_rows
from gpucat.kernels.cpu.rows import unpack
from gpucat.kernels.cpu.shares import fuzzy_shares, softmax_shares
from gpucat.kernels.cpu.tables import Tables

_TILE_CELLS = 2**16
_MOST_ENTRY_COUNTS = 2**22


class CpuKernel:
    device = HOST

    def __init__(self, layout: Layout, n_codes: HostArray) -> None:
        self.layout, self.tables = layout, Tables(Packing(layout, n_codes))

    def load(self, encoded: EncodedBatch) -> Chunk:
        return CpuChunk(encoded, self.tables)

    def for_sample(self, n_rows: int, n_clusters: int) -> "CpuKernel":
        return self


@dataclass
class _Assignment:
    """What the last hard sweep left behind: labels for whole blocks, and their (k, Q) counts."""

    table: CostTable | None
    labels: HostArray
    counts: HostArray


class CpuChunk(Chunk):
    def __init__(self, encoded: EncodedBatch, tables: Tables) -> None:
        super().__init__(encoded, tables.layout, HOST)
        self.tables, self.planes = tables, pack_batch(encoded, tables.packing)
        self._n_padded = len(self.planes) * BLOCK
        if self.numbers is not None:
            self.numbers = np.ascontiguousarray(self.numbers)

    def move_rows(self, move: Callable[[HostArray], HostArray]) -> None:
        super().move_rows(move)
        self.planes = move(self.planes)

    def _rows(self, entries: Entries) -> tuple[HostArray, int, int, HostArray]:
        return self.planes, self.n_rows, self.tables.packing.n_narrow, entries.wide

    @property
    def _weights(self) -> HostArray:
        return NO_WEIGHTS if self.weights is None else np.ascontiguousarray(self.weights, float)

    def sweep(self, table: CostTable) -> Totals:
        if not table.is_hard:
            return super().sweep(table)
        if table.centres is not None:
            return self._sweep_mixed(table)
        # Taken out of the cache, so that an interrupted sweep leaves nothing half updated.
        last, k = self.cache.pop("assignment", None), table.n_clusters
        if last is None or len(last.counts) != k:
            last = _Assignment(None, self._no_labels(), np.zeros(table.costs.shape))
        entries = self.tables.entries_for(self.n_rows, k)
        self._reassign(table, last.labels, entries, changes := entries.zeros(k))
        counts = last.counts + entries.by_slot(changes, k)
        self.cache["assignment"] = _Assignment(table.bare(), last.labels, counts)
        return Totals(counts)

    def labels(self, table: CostTable) -> HostArray:
        if table.centres is not None:
            return self._label_mixed(table)[0]
        last = self.cache.pop("assignment", None)
        labels = self._no_labels() if last is None else last.labels
        if last is None or last.table.costs is not table.costs or last.table.terms != table.terms:
            self._reassign(table, labels, self.tables.split, np.zeros((0, 0)))
        return labels[: self.n_rows]

    def _no_labels(self) -> HostArray:
        return np.full(self._n_padded, -1, np.int32)

    def _reassign(
        self, table: CostTable, labels: HostArray, entries: Entries, changes: HostArray
    ) -> None:
        doubts = np.empty(0 if table.terms is None else self.n_rows, np.int32)
        n_doubts = reassign(
            self._rows(self.tables.split), *self.tables.hard(table), labels, doubts,
            self._weights, entries.wide, changes, entries.is_joint,
        )  # fmt: skip
        if n_doubts:
            before = labels.copy()
            labels[doubts[:n_doubts]] = self._labels_by_terms(table, doubts[:n_doubts])
            count_changes(
                self._rows(entries), self._weights, before, labels, changes, entries.is_joint
            )

    def _labels_by_terms(self, table: CostTable, indices: HostArray) -> HostArray:
        step, n_codes = max(1, 2**20 // self.layout.n_columns), int(self.layout.widths.max())
        parts = (Rows(self.codes_at(indices[i : i + step])) for i in range(0, len(indices), step))
        chunks = (CpuChunk(part.as_encoded(n_codes), self.tables) for part in parts)
        return np.concat([Chunk.labels(chunk, table) for chunk in chunks])

    def _label_mixed(self, table: CostTable) -> tuple[HostArray, HostArray]:
        assert self.numbers is not None
        assert table.centres is not None
        centres = _padded(table.centres.T, FLOAT_LANES)
        labels, distances = np.empty(self.n_rows, np.int32), np.empty(self.n_rows)
        for rows in self.tiles(table.n_clusters):
            costs = self._block_costs(table, rows)
            label_mixed(costs, self.numbers[rows], centres, labels[rows], distances[rows])
        return labels, distances

    def _sweep_mixed(self, table: CostTable) -> Totals:
        labels, distances = self._label_mixed(table)
        assert table.centres is not None
        moments = np.zeros((2, *table.centres.shape))
        add_moments(self.numbers, self._weights, labels, moments)
        cost = distances.sum() if self.weights is None else distances @ self.weights
        return Totals(self.count_labels(labels, table.n_clusters), moments, float(cost))

    def tile_rows(self, k: int) -> int:
        return max(4, _TILE_CELLS // k // BLOCK) * BLOCK

    def category_costs(self, table: CostTable, rows: slice) -> HostArray:
        skipped = rows.start % BLOCK
        return self._block_costs(table, rows)[:, skipped : skipped + rows.stop - rows.start]

    def _block_costs(self, table: CostTable, rows: slice) -> HostArray:
        k, first, stop = table.n_clusters, rows.start // BLOCK, -(-rows.stop // BLOCK)
        entries = self.tables.entries_for(self.n_rows, k)
        exact, costs = self.tables.exact(table, entries), np.empty((k, (stop - first) * BLOCK))
        soft.tile_costs(
            self._rows(entries), first, exact, costs, entries.is_joint, soft.best_width(k)
        )
        return costs

    def shares(self, costs: HostArray, table: CostTable) -> tuple[HostArray, HostArray | None]:
        if table.is_hard:
            return super().shares(costs, table)
        n_rows, costs = costs.shape[1], _padded(costs, BLOCK)
        shares, entropies = np.empty_like(costs), np.empty(costs.shape[1])
        if table.softmax:
            softmax_shares(costs, shares, entropies)
            return shares[:, :n_rows], entropies[:n_rows]
        fuzzy_shares(costs, table.fuzziness, shares)
        return shares[:, :n_rows], None

    def count_shares(self, tiles: Iterable[tuple[slice, HostArray]], k: int) -> HostArray:
        entries, width = self.tables.entries_for(self.n_rows, k), soft.best_width(k)
        packed, counts = self._rows(entries), entries.zeros(k, width)
        for rows, shares in tiles:
            whole = _padded(shares, BLOCK)
            soft.count_tile(packed, rows.start // BLOCK, whole, counts, entries.is_joint, width)
        return entries.by_slot(counts, k)

    def count_labels(self, labels: HostArray, k: int) -> HostArray:
        entries, parts = self.tables.entries_for(self.n_rows, k), []
        step = max(4, _MOST_ENTRY_COUNTS // entries.count)
        before, after = self._no_labels(), self._no_labels()
        for first in range(0, k, step):
            after[: self.n_rows], counts = labels - first, entries.zeros(min(step, k - first))
            count_changes(
                self._rows(entries), self._weights, before, after, counts, entries.is_joint
            )
            parts.append(entries.by_slot(counts, min(step, k - first)))
        return np.concat(parts)

    def row_sums(self, values: HostArray) -> HostArray:
        entries, sums = self.tables.entries_for(self.n_rows, 1), np.empty(self._n_padded)
        sum_rows(self._rows(entries), entries.vector(values), sums, entries.is_joint)
        return sums[: self.n_rows]

    def farthest(
        self, factors: HostArray, n_centres: int, values_of: Callable[[int], HostArray]
    ) -> tuple[int, float]:
        n_known, nearest = self.cache.get("farthest", (0, None))
        if nearest is None:
            nearest = np.full(self._n_padded, 2**16 - 1, np.uint16)
        news = [self.tables.distances(values_of(centre)) for centre in range(n_known, n_centres)]
        if nearest.dtype != np.uint16 or not news or not all(news):
            if n_known:
                self.cache["farthest"] = n_known, nearest[: self.n_rows].astype(float, copy=False)
            return super().farthest(factors, n_centres, values_of)
        for table in news:
            row = farthest_row(self._rows(self.tables.split), table, factors, nearest)
        self.cache["farthest"] = n_centres, nearest
        return row, float(factors[row] * nearest[row])

    def codes_at(self, indices: HostArray) -> HostArray:
        packing = self.tables.packing
        codes = np.zeros((len(indices), self.layout.n_columns), np.int32)
        indices = np.ascontiguousarray(indices, np.int64)
        unpack(self.planes, indices, packing.digits, packing.readings, codes)
        return codes


def _padded(values: HostArray, multiple: int) -> HostArray:
    """Contiguous, with zeros that complete the last axis."""
    if values.shape[1] % multiple == 0:
        return np.ascontiguousarray(values, np.float64)
    padded = np.zeros((len(values), -(-values.shape[1] // multiple) * multiple))
    padded[:, : values.shape[1]] = values
    return padded
