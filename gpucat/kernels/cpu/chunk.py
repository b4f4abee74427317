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
from gpucat.kernels.cpu.counting import count_changes, count_rows
from gpucat.kernels.cpu.entry_tables import Entries
from gpucat.kernels.cpu.far_rows import FarRows
from gpucat.kernels.cpu.hard import assign
from gpucat.kernels.cpu.loading import NO_WEIGHTS, pack_batch
from gpucat.kernels.cpu.numbers import FLOAT_LANES, add_moments, label_mixed
from gpucat.kernels.cpu.packing import BLOCK, Packing
from gpucat.kernels.cpu.row_sums import sum_rows
from gpucat.kernels.cpu.rows import unpack
from gpucat.kernels.cpu.shares import fuzzy_shares, softmax_shares
from gpucat.kernels.cpu.tables import Tables

_TILE_CELLS = 2**16
_MOST_ENTRY_COUNTS = 2**22
_MOST_MOVED = 0.15  # a row that moves costs about six times as much to count


class CpuKernel:
    device = HOST

    def __init__(self, layout: Layout, n_codes: HostArray) -> None:
        self.layout, self.tables = layout, Tables(Packing(layout, n_codes))

    def load(self, encoded: EncodedBatch) -> Chunk:
        return CpuChunk(encoded, self.tables)


@dataclass
class _Assignment:
    """What the last hard sweep left behind: labels for whole blocks, and their (k, Q) counts."""

    table: CostTable
    labels: HostArray
    counts: HostArray

    def is_under(self, table: CostTable) -> bool:
        return self.table.costs is table.costs and self.table.terms == table.terms


class CpuChunk(Chunk):
    has_own_hard_sweep = True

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
        last = self.cache.get("assignment")
        if last is None or not last.is_under(table):
            last = self.cache["assignment"] = self._reassigned(table, last)
        return Totals(last.counts)

    def _reassigned(self, table: CostTable, last: _Assignment | None) -> _Assignment:
        labels, k = self._assign(table), table.n_clusters
        if last is None or len(last.counts) != k or self._is_quicker_afresh(last.labels, labels, k):
            counts = self._count(labels, k)
        else:
            counts = last.counts + self._count_changes(last.labels, labels, k)
        return _Assignment(table.bare(), labels, counts)

    def labels(self, table: CostTable) -> HostArray:
        if table.centres is not None:
            return self._label_mixed(table)[0]
        last = self.cache.pop("assignment", None)
        is_known = last is not None and last.is_under(table)
        return (last.labels if is_known else self._assign(table))[: self.n_rows]

    def _assign(self, table: CostTable) -> HostArray:
        labels = np.empty(self._n_padded, np.int32)
        doubts = np.empty(0 if table.terms is None else self.n_rows, np.int32)
        if count := assign(self._rows(self.tables.split), *self.tables.hard(table), labels, doubts):
            labels[doubts[:count]] = self._labels_by_terms(table, doubts[:count])
        return labels

    def _counts_by_byte(self, k: int) -> bool:
        """Whether `count_rows` can be used, and has enough rows to repay its squares."""
        return k < 256 and 16 * k <= self.n_rows and self.has_equal_weights

    def _is_quicker_afresh(self, before: HostArray, after: HostArray, k: int) -> bool:
        some = slice(0, self.n_rows, self.n_rows // 512 | 1)
        return self._counts_by_byte(k) and np.mean(before[some] != after[some]) > _MOST_MOVED

    def _count(self, labels: HostArray, k: int) -> HostArray:
        if not self._counts_by_byte(k):
            return self._count_changes(np.full_like(labels, -1), labels, k)
        entries = self.tables.split
        counts = entries.zeros(k, k // 16 * 16 + 16)
        count_rows(self._rows(entries), labels, counts[0])
        return entries.by_slot(counts, k) * self.common_weight

    def _count_changes(self, before: HostArray, after: HostArray, k: int) -> HostArray:
        entries = self.tables.split
        counts = entries.zeros(k, k)
        count_changes(self._rows(entries), self._weights, before, after, counts[0])
        return entries.by_slot(counts, k)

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
        exact, costs = self.tables.exact(table), np.empty((k, (stop - first) * BLOCK))
        soft.tile_costs(self._rows(self.tables.split), first, exact, costs, exact.shape[2])
        return costs

    def memberships_from(self, costs: HostArray, table: CostTable) -> HostArray:
        if table.softmax:
            return self.shares(costs, table)[0]
        return super().memberships_from(costs, table)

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
        entries, width = self.tables.split, soft.best_width(k)
        packed, counts = self._rows(entries), entries.zeros(k, width)
        for rows, shares in tiles:
            whole = _padded(shares, BLOCK)
            soft.count_tile(packed, rows.start // BLOCK, whole, counts, width)
        return entries.by_slot(counts, k)

    def count_labels(self, labels: HostArray, k: int) -> HostArray:
        padded = np.zeros(self._n_padded, np.int32)
        padded[: self.n_rows] = labels
        if k <= (step := max(4, _MOST_ENTRY_COUNTS // self.tables.split.count)):
            return self._count(padded, k)
        none, firsts = np.full_like(padded, -1), range(0, k, step)
        return np.concat([self._count_changes(none, padded - i, min(step, k - i)) for i in firsts])

    def row_sums(self, values: HostArray) -> HostArray:
        entries, sums = self.tables.entries_for(self.n_rows), np.empty(self._n_padded)
        sum_rows(self._rows(entries), entries.by_cluster(values[None])[0], sums, entries.is_joint)
        return sums[: self.n_rows]

    def farthest(
        self, factors: HostArray, n_centres: int, values_of: Callable[[int], HostArray]
    ) -> tuple[int, float]:
        if "farthest" not in self.cache:
            far = self.cache.pop("far rows", None) or FarRows(len(self.planes), self.tables)
            if far.add(map(values_of, range(far.n_centres, n_centres))):
                self.cache["far rows"] = far
                return far.farthest(self._rows(self.tables.split), factors)
        return super().farthest(factors, n_centres, values_of)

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
