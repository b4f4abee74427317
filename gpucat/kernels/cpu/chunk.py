"""Packed rows behind the interface of a chunk."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.codebook.encoded import EncodedBatch
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.cpu import hard, soft
from gpucat.kernels.cpu.counting import count_moves
from gpucat.kernels.cpu.entry_tables import CoarseTable, per_entry, to_entries, to_slots
from gpucat.kernels.cpu.loading import pack_batch
from gpucat.kernels.cpu.numbers import add_moments, label_mixed
from gpucat.kernels.cpu.packing import Packing
from gpucat.kernels.cpu.row_sums import farthest_row, sum_rows

_TILE_CELLS = 40_000
_MOST_ENTRY_COUNTS = 2**22


class CpuKernel:
    device = HOST

    def __init__(self, layout: Layout, n_codes: HostArray, n_rows: int, n_clusters: int) -> None:
        self.layout = layout
        self.packing = Packing(layout, n_codes, n_rows, n_clusters)

    def load(self, encoded: EncodedBatch) -> Chunk:
        return CpuChunk(encoded, self)

    def for_sample(self, n_rows: int, n_clusters: int) -> "CpuKernel":
        return CpuKernel(self.layout, self.packing.n_codes, n_rows, n_clusters)

    def exact(self, table: CostTable) -> HostArray:
        return table.derive(
            (self, "exact"), lambda: to_entries(table.rounded(self.layout), self.packing)
        )

    def coarse(self, table: CostTable) -> CoarseTable:
        return table.derive(
            (self, "coarse"), lambda: CoarseTable(self.exact(table), self.packing, table.n_clusters)
        )

    def drift(self, table: CostTable, before: HostArray) -> HostArray:
        """The most that a row of each cluster can lose of its lead, since the table `before`."""

        def bound() -> tuple[HostArray, HostArray]:
            change = table.rounded(self.layout) - before
            rise = self.layout.largest(change).sum(axis=1)
            fall = self.layout.largest(-change).sum(axis=1)
            ranked = np.sort(fall)[::-1]
            rivals_fall = np.where(fall == ranked[0], ranked[min(1, len(fall) - 1)], ranked[0])
            # Drift never falls, or a near-tie's limit of 0 would stop being reached.
            # `before` is kept so that no other array can take its id.
            return np.maximum(rise + rivals_fall, 0) + self.coarse(table).tie, before

        return table.derive((self, id(before)), bound)[0]


@dataclass
class _Assignment:
    """What the last hard sweep left behind. `hard.reassign` explains the limits and drift."""

    costs: HostArray | None
    labels: HostArray
    limits: HostArray
    drift: HostArray
    counts: HostArray


class CpuChunk(Chunk):
    def __init__(self, encoded: EncodedBatch, kernel: CpuKernel) -> None:
        super().__init__(encoded, kernel.layout, HOST)
        self.kernel, self.packing = kernel, kernel.packing
        self.narrow, self.wide = pack_batch(encoded, self.packing)

    def move_rows(self, move: Callable[[HostArray], HostArray]) -> None:
        super().move_rows(move)
        self.narrow, self.wide = move(self.narrow), move(self.wide)

    @property
    def _rows(self) -> tuple[HostArray, HostArray, HostArray]:
        return self.narrow, self.wide, self.packing.bases

    def sweep(self, table: CostTable) -> Totals:
        if not table.is_hard:
            return super().sweep(table)
        if table.centres is not None:
            return self._sweep_mixed(table)
        last, k = self._last_assignment(table), table.n_clusters
        moves = self._reassign(table, last)
        last.counts = last.counts + self._count_moves(moves, last.labels, k)
        self.cache["assignment"] = last
        return Totals(last.counts)

    def labels(self, table: CostTable) -> HostArray:
        if table.centres is not None:
            return self._label_mixed(table)[0]
        last = self._last_assignment(table)
        if last.costs is not table.rounded(self.layout):
            self._reassign(table, last)
        return last.labels

    def _label_mixed(self, table: CostTable) -> tuple[HostArray, HostArray]:
        assert self.numbers is not None
        labels, distances = np.zeros(self.n_rows, np.int32), np.empty(self.n_rows)
        for rows in self.tiles(table.n_clusters):
            costs = self.category_costs(table, rows)
            label_mixed(costs, self.numbers[rows], table.centres, labels[rows], distances[rows])
        return labels, distances

    def _sweep_mixed(self, table: CostTable) -> Totals:
        labels, distances = self._label_mixed(table)
        assert table.centres is not None
        moments = np.zeros((2, *table.centres.shape))
        add_moments(self.numbers, self.weights, labels, moments)
        cost = distances.sum() if self.weights is None else distances @ self.weights
        return Totals(self.count_labels(labels, table.n_clusters), moments, float(cost))

    def _last_assignment(self, table: CostTable) -> _Assignment:
        """Taken out of the cache, so that an interrupted sweep leaves none half updated."""
        last, k = self.cache.pop("assignment", None), table.n_clusters
        if last is not None and len(last.counts) == k:
            return last
        labels, limits = np.full(self.n_rows, -1, np.int32), np.zeros(self.n_rows, np.float32)
        return _Assignment(None, labels, limits, np.zeros(k + 1), np.zeros_like(table.costs))

    def _reassign(self, table: CostTable, last: _Assignment) -> HostArray:
        """Update `last`, and give the moves: each a row and its old label."""
        if last.costs is not None:
            last.drift[1:] += self.kernel.drift(table, last.costs)
        coarse, last.costs = self.kernel.coarse(table), table.rounded(self.layout)
        margin = 0.0 if table.terms is None else table.rounding_error(self.layout)
        if 2 * margin > coarse.tie:  # the coarse pass vouches only for leads above a tie
            return self._settle(table, last, np.arange(self.n_rows, dtype=np.int32))
        moves = np.empty((self.n_rows, 2), np.int32)
        doubts = np.empty(self.n_rows if margin else 0, np.int32)
        n_moves, n_doubts = hard.reassign(
            self._rows, self.kernel.exact(table), coarse.costs, coarse.unit, coarse.slack,
            last.drift, last.labels, last.limits, moves, margin, doubts,
        )  # fmt: skip
        if not n_doubts:
            return moves[:n_moves]
        return np.concat([moves[:n_moves], self._settle(table, last, doubts[:n_doubts])])

    def _settle(self, table: CostTable, last: _Assignment, rows: HostArray) -> HostArray:
        """Label these rows by the table's terms, and give their moves."""
        before, after = last.labels[rows], Chunk.labels(self._picked(rows), table)
        last.labels[rows], last.limits[rows] = after, 0
        return np.column_stack([rows, before])[after != before]

    def _picked(self, indices: HostArray) -> "CpuChunk":
        """Some rows' categories alone."""
        part = copy(self)
        part.n_rows, part.numbers, part.weights, part.cache = len(indices), None, None, {}
        part.narrow, part.wide = self.narrow.take(indices, axis=0), self.wide.take(indices, axis=0)
        return part

    def _count_moves(self, moves: HostArray, labels: HostArray, k: int) -> HostArray:
        # Small integers add twice as fast.
        changes = per_entry(self.packing, k, np.int32 if self.weights is None else np.float64)
        count_moves(self._rows, self.weights, moves, labels, changes)
        return to_slots(np.asarray(changes, np.float64), self.packing, self.layout, k)

    def tile_rows(self, k: int) -> int:
        return max(250, _TILE_CELLS // k)

    def category_costs(self, table: CostTable, rows: slice) -> HostArray:
        costs = np.empty((table.n_clusters, rows.stop - rows.start))
        soft.tile_costs(self._rows, rows.start, self.kernel.exact(table), costs)
        return costs

    def shares(self, costs: HostArray, table: CostTable) -> tuple[HostArray, HostArray | None]:
        if table.is_hard:
            return super().shares(costs, table)
        shares = np.empty_like(costs)
        if table.softmax:
            return shares, soft.softmax_shares(costs, costs.min(axis=0), shares)
        soft.fuzzy_shares(costs, costs.min(axis=0), float(table.fuzziness), shares)
        return shares, None

    def count_shares(self, tiles: Iterable[tuple[slice, HostArray]], k: int) -> HostArray:
        counts = per_entry(self.packing, k)
        for rows, shares in tiles:
            soft.count_tile(self._rows, rows.start, shares, counts)
        return to_slots(counts, self.packing, self.layout, k)

    def count_labels(self, labels: HostArray, k: int) -> HostArray:
        step = max(4, _MOST_ENTRY_COUNTS // self.packing.n_entries)
        arrivals = np.full((self.n_rows, 2), -1, dtype=np.int32)
        arrivals[:, 0] = np.arange(self.n_rows, dtype=np.int32)
        parts = [
            self._count_moves(arrivals, labels - first, min(step, k - first))
            for first in range(0, k, step)
        ]
        return np.concat(parts)

    def row_sums(self, values: HostArray) -> HostArray:
        sums = np.empty(self.n_rows)
        sum_rows(self._rows, self.packing.by_entry(values), sums)
        return sums

    def farthest(
        self, factors: HostArray, n_centres: int, values_of: Callable[[int], HostArray]
    ) -> tuple[int, float]:
        if (cached := self.cache.pop("farthest", None)) is None:
            cached = (
                1,
                np.empty((0, 0)),
                self.row_sums(values_of(0)),
                np.ones(self.n_rows, np.int32),
            )
        n_known, tables, nearest, n_applied = cached
        if n_centres > len(tables):
            tables = np.resize(tables, (2 * n_centres, self.packing.n_entries))
        for centre in range(n_known, n_centres):
            tables[centre] = self.packing.by_entry(values_of(centre))
        found = farthest_row(self._rows, factors, tables[:n_centres], nearest, n_applied)
        self.cache["farthest"] = n_centres, tables, nearest, n_applied
        return found

    def codes_at(self, indices: HostArray) -> HostArray:
        packing = self.packing
        values = np.concat([self.narrow[indices], self.wide[indices]], axis=1, dtype=np.int32)
        codes = values[:, packing.groups]
        codes //= packing.strides.astype(np.int32)
        codes %= packing.n_codes.astype(np.int32)
        return codes
