"""Multinomial logistic regression of a model's labels on some of its columns.

Its result is a cost table, so whatever applies a fitted model applies this too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.memberships import cheapest, softmax
from gpucat.model.minimise import minimise
from gpucat.model.sample import host_chunk

RIDGE = 0.2
"""The precision of a normal prior on each cost, so that a few rows never make one infinite."""
_LEAST_GAIN_PER_ROW = 1e-4


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A row pays the (k, Q) `costs` of its slots, and (k,) `per_row` once.

    It also pays each number's squared distance to a centre, times the square of (p,) `stretches`.
    """

    costs: HostArray
    per_row: HostArray
    stretches: HostArray

    def flat(self) -> HostArray:
        return np.concat([self.costs.ravel(), self.per_row, self.stretches])

    def shaped_alike(self, flat: HostArray) -> "Coefficients":
        start, stop = self.costs.size, self.costs.size + len(self.per_row)
        return Coefficients(flat[:start].reshape(self.costs.shape), flat[start:stop], flat[stop:])


@dataclass(frozen=True, eq=False)
class Examples:
    """Rows, and the (k, r) weight that each has in each cluster. `centres` is (k, p)."""

    rows: Rows
    layout: Layout
    centres: HostArray
    targets: HostArray

    @cached_property
    def weights(self) -> HostArray:
        return self.targets.sum(axis=0)

    @cached_property
    def distances(self) -> HostArray:
        """(p, k, r) squared distances. A missing number costs nothing."""
        if self.rows.numbers is None:
            return np.zeros((0, *self.targets.shape))
        return np.nan_to_num((self.rows.numbers.T[:, None] - self.centres.T[:, :, None]) ** 2)

    @cached_property
    def _chunk(self) -> Chunk:
        return host_chunk(self.rows, self.layout)

    def narrowed(self, categories: list[int], numbers: list[int]) -> "Examples":
        """With only these columns. Rows that are then equal become one, which saves most work."""
        n_rows, k = len(self.rows), len(self.targets)
        layout = Layout(self.layout.n_categories[categories] if categories else [1])
        codes = self.rows.codes[:, categories] if categories else np.zeros((n_rows, 1), np.int32)
        if numbers:
            assert self.rows.numbers is not None
            rows = Rows(codes, self.rows.numbers[:, numbers])
            return Examples(rows, layout, self.centres[:, numbers], self.targets)
        keys = np.zeros(n_rows, dtype=np.int64)
        for plane, width in zip(codes.T, layout.widths.tolist(), strict=True):
            if int(keys.max()) * width > 2**62:
                keys = np.unique(keys, return_inverse=True)[1]
            keys = keys * width + plane
        _, firsts, ids = np.unique(keys, return_index=True, return_inverse=True)
        targets = np.stack([np.bincount(ids, own) for own in self.targets])
        return Examples(Rows(codes[firsts]), layout, np.zeros((k, 0)), targets)

    def counts(self, shares: HostArray) -> HostArray:
        """(c, r) values to their (c, Q) sums in each slot."""
        tiles = ((rows, shares[:, rows]) for rows in self._chunk.tiles(len(self.targets)))
        return self._chunk.count_shares(tiles, len(shares))

    def costs(self, coefficients: Coefficients) -> HostArray:
        """(k, r)."""
        table, chunk = CostTable(coefficients.costs, softmax=True), self._chunk
        parts = [chunk.category_costs(table, rows) for rows in chunk.tiles(len(self.targets))]
        costs = np.concat(parts, axis=1) + coefficients.per_row[:, None]
        for stretch, distances in zip(coefficients.stretches, self.distances, strict=True):
            costs += stretch**2 * distances
        return costs

    def agreement(self, coefficients: Coefficients) -> float:
        """The share of the weight that lies in the cheapest cluster of its row."""
        labels = cheapest(self.costs(coefficients), HOST)
        hits = np.take_along_axis(self.targets, labels[None], axis=0)
        return min(float(hits.sum() / self.weights.sum()), 1.0)


def regress(examples: Examples, start: Coefficients) -> Coefficients:
    """The coefficients of the highest posterior, to within what could change a few labels."""
    targets, weights, distances = examples.targets, examples.weights, examples.distances

    def loss(flat: HostArray) -> tuple[float, HostArray]:
        at = start.shaped_alike(flat)
        costs = examples.costs(at)
        costs -= costs.min(axis=0)
        odds = np.exp(-costs)
        totals = odds.sum(axis=0)
        errors = targets - odds * (weights / totals)
        slopes = 2 * at.stretches * (distances * errors).sum(axis=(1, 2))
        gradient = Coefficients(examples.counts(errors), errors.sum(axis=1), slopes).flat()
        value = np.vdot(targets, costs) + weights @ np.log(totals) + RIDGE / 2 * (flat @ flat)
        return float(value), gradient + RIDGE * flat

    p = softmax(examples.costs(start))
    # Where the start is sure but wrong, its own curvature would invite far too long a step.
    spreads = weights * p * (1 - p) + np.abs(targets - weights * p) / 2
    of_stretches = 4 * start.stretches**2 * distance_variances(examples, p)
    curvatures = Coefficients(examples.counts(spreads), spreads.sum(axis=1), of_stretches).flat()
    least_gain = _LEAST_GAIN_PER_ROW * weights.sum()
    return start.shaped_alike(minimise(loss, start.flat(), curvatures + RIDGE, least_gain))


def distance_variances(examples: Examples, p: HostArray) -> HostArray:
    """For each number column, the curvature of the loss in the weight of its distances."""
    centred = examples.distances - (examples.distances * p).sum(axis=1, keepdims=True)
    return (centred**2 * p).sum(axis=1) @ examples.weights
