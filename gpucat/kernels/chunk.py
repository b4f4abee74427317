"""A chunk: some rows, loaded in the form that one back end sweeps fastest."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray, to_host
from gpucat.codebook.encoded import EncodedBatch, Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.memberships import cheapest, first_marked, memberships, one_hot
from gpucat.kernels.screen import Screen

Result = TypeVar("Result")

_SETTLED_CELLS = 2**16  # at a time, so that the work stays in the processor's cache


class Chunk(ABC):
    """The sweep, over two products that a back end supplies: `T Hᵀ` and `W H`.

    Work goes a tile of rows at a time, so that no array of all rows by all clusters exists.
    `cache` holds whatever makes the next call faster; dropping it changes no result.
    A back end that overrides `sweep` or `labels` must honour a table's `terms`, as these do.
    """

    has_own_hard_sweep = False
    """Whether that is so much quicker than the two products that models gain nothing abreast."""

    def __init__(self, encoded: EncodedBatch, layout: Layout, device: Device) -> None:
        self.n_rows = encoded.n_rows
        self.first_row = 0  # set by the source that holds the chunk
        self.layout = layout
        self.device = device
        self.numbers = None if encoded.numbers is None else device.put(encoded.numbers)
        self.weights = None if encoded.weights is None else device.put(encoded.weights)
        self.host_weights = None if encoded.weights is None else to_host(encoded.weights)
        self.cache: dict[str, Any] = {}

    @abstractmethod
    def tile_rows(self, k: int) -> int: ...

    @abstractmethod
    def category_costs(self, table: CostTable, rows: slice) -> Array:
        """(k, rows): the rounded table summed over each row's categories."""

    @abstractmethod
    def count_shares(self, tiles: Iterable[tuple[slice, Array]], k: int) -> HostArray:
        """(k, Q) counts, given the (k, rows) weight that each tile's rows have in each cluster."""

    @abstractmethod
    def count_labels(self, labels: Array, k: int) -> HostArray:
        """(k, Q) counts of the weighted rows under int32 labels."""

    @abstractmethod
    def row_sums(self, values: HostArray) -> Array:
        """Each row's sum of (Q,) values that are already exactly summable."""

    @abstractmethod
    def codes_at(self, indices: Array) -> Array:
        """(len(indices), m) int32 codes."""

    @property
    def device_bytes(self) -> int:
        """What it holds on a GPU, apart from its cache."""
        return 0

    @cached_property
    def has_equal_weights(self) -> bool:
        return self.host_weights is None or bool((self.host_weights == self.host_weights[0]).all())

    @property
    def common_weight(self) -> float:
        """Rows of equal weight are counted as ones, and then multiplied by this. Else it is 1."""
        if self.host_weights is None or not self.has_equal_weights:
            return 1.0
        return float(self.host_weights[0])

    def count_all(self) -> HostArray:
        """(Q,) the weight of the rows in each slot."""
        return self.count_labels(self.device.put(np.zeros(self.n_rows, dtype=np.int32)), 1)[0]

    def densities(self, values: HostArray) -> Array:
        """As `row_sums`, but 0 for a row of weight 0."""
        sums = self.row_sums(values)
        return sums if self.weights is None else self.device.xp.where(self.weights > 0, sums, 0.0)

    def best_row(self, scores: Array) -> tuple[Rows, float]:
        """The first row with the highest score, on the host. Weight 0 scores minus infinity."""
        xp = self.device.xp
        if self.weights is not None:
            scores = xp.where(self.weights > 0, scores, -xp.inf)
        row = int(xp.argmax(scores))
        return self.rows_at(np.array([row])), float(scores[row])

    def farthest_row(
        self, factors: Array, n_centres: int, values_of: Callable[[int], HostArray]
    ) -> tuple[Rows, float]:
        """As `farthest`, with the row spelled out on the host."""
        row, score = self.farthest(factors, n_centres, values_of)
        return self.rows_at(np.array([row])), score

    def farthest(
        self, factors: Array, n_centres: int, values_of: Callable[[int], HostArray]
    ) -> tuple[int, float]:
        """The first row with the largest factor times its least `row_sums`, and that product.

        `values_of(i)` is what each category costs at centre i. Until the cache is dropped,
        a call may only add centres to those of the call before.
        """
        xp = self.device.xp
        n_known, nearest = self.cache.pop("farthest", (0, None))
        for centre in range(n_known, n_centres):
            sums = self.row_sums(values_of(centre))
            nearest = sums if nearest is None else xp.minimum(nearest, sums)
        self.cache["farthest"] = n_centres, nearest
        products = factors * nearest
        row = int(xp.argmax(products))
        return row, float(products[row])

    def run(self, task: Callable[["Chunk"], Result]) -> Result:
        """How a source hands over a task, on any thread. A back end may run it more than once."""
        return task(self)

    def move_rows(self, move: Callable[[HostArray], HostArray]) -> None:
        """Replace each host array that grows with the rows by an equal one, such as on disk."""
        if self.device.is_host and self.numbers is not None:
            self.numbers = move(self.numbers)

    def tiles(self, k: int) -> Iterator[slice]:
        step = self.tile_rows(k)
        return (
            slice(start, min(start + step, self.n_rows)) for start in range(0, self.n_rows, step)
        )

    def rows_at(self, indices: HostArray) -> Rows:
        """On the host."""
        xp, own = self.device.xp, self.device.put(indices)
        numbers = None if self.numbers is None else xp.take(self.numbers, own, axis=0)
        return Rows(self.codes_at(own), numbers).to(HOST)

    def number_costs(self, centres: HostArray, rows: slice) -> Array:
        """(k, rows) squared distances. A missing number costs nothing."""
        assert self.numbers is not None
        xp, on_device, total = self.device.xp, self.device.put(centres), 0.0
        for column in range(centres.shape[1]):
            gap = self.numbers[rows, column] - on_device[:, column : column + 1]
            total = total + xp.where(xp.isnan(gap), 0.0, gap * gap)
        return total

    def costs(self, table: CostTable, rows: slice) -> Array:
        costs = self.category_costs(table, rows)
        return costs if table.centres is None else costs + self.number_costs(table.centres, rows)

    def labels(self, table: CostTable) -> Array:
        tiles = self.tiles(table.n_clusters * (1 if table.terms is None else 2))
        return self.device.xp.concat([self._labels(table, rows) for rows in tiles])

    def _labels(self, table: CostTable, rows: slice) -> Array:
        if (terms := table.terms) is None:
            return cheapest(self.costs(table, rows), self.device)
        xp, put = self.device.xp, self.device.put
        screen = Screen.of(table, self.layout)
        is_candidate = screen.candidates(self.category_costs(screen.table, rows), self.device)
        labels = first_marked(is_candidate, self.device)
        n_candidates = xp.sum(xp.astype(is_candidate, xp.int32), axis=0, dtype=xp.int32)
        in_doubt = np.flatnonzero(to_host(n_candidates > 1))
        if not len(in_doubt):
            return labels
        settled, step = to_host(labels).copy(), max(1, _SETTLED_CELLS // self.layout.n_columns)
        for start in range(0, len(in_doubt), step):
            some = in_doubt[start : start + step]
            slots = self.layout.starts + self.rows_at(rows.start + some).codes
            rivals = to_host(xp.take(is_candidate, put(some), axis=1))
            # In one memory order, so that sums come out alike on every back end.
            settled[some] = terms.cheapest(np.ascontiguousarray(slots), rivals)
        return put(settled)

    def memberships(self, table: CostTable, rows: slice) -> Array:
        """(k, rows)."""
        if table.is_hard:
            return one_hot(self._labels(table, rows), table.n_clusters, self.device)
        return self.memberships_from(self.costs(table, rows), table)

    def memberships_from(self, costs: Array, table: CostTable) -> Array:
        return memberships(costs, table, self.device)

    def shares(self, costs: Array, table: CostTable) -> tuple[Array, Array | None]:
        """What each row adds to each cluster's counts, and its cost that counts do not show."""
        xp = self.device.xp
        shares = memberships(costs, table, self.device)
        if table.softmax:
            return shares, xp.sum(shares * xp.log(xp.where(shares > 0, shares, 1.0)), axis=0)
        return shares if table.is_hard else shares**table.fuzziness, None

    def sweep(self, table: CostTable) -> Totals:
        if table.terms is not None:
            return Totals(self.count_labels(self.labels(table), table.n_clusters))
        xp = self.device.xp
        moments: Array = 0.0
        other_cost: Array = 0.0

        def shared_out() -> Iterator[tuple[slice, Array]]:
            nonlocal moments, other_cost
            for rows in self.tiles(table.n_clusters):
                costs, distances = self.category_costs(table, rows), None
                if table.centres is not None:
                    distances = self.number_costs(table.centres, rows)
                    costs = costs + distances
                shares, entropy = self.shares(costs, table)
                if self.weights is not None:
                    shares = shares * self.weights[rows]
                    entropy = None if entropy is None else entropy * self.weights[rows]
                if entropy is not None:
                    other_cost = other_cost + xp.sum(entropy)
                if distances is not None:
                    other_cost = other_cost + xp.sum(shares * distances)
                    moments = moments + self._moments(shares, rows)
                yield rows, shares

        counts = self.count_shares(shared_out(), table.n_clusters)
        return Totals(
            counts, None if table.centres is None else to_host(moments), float(other_cost)
        )

    def _moments(self, shares: Array, rows: slice) -> Array:
        assert self.numbers is not None
        xp, numbers = self.device.xp, self.numbers[rows, :]
        known = ~xp.isnan(numbers)
        sums = shares @ xp.where(known, numbers, 0.0)
        return xp.stack([sums, shares @ xp.astype(known, xp.float64)])


class Kernel(Protocol):
    """A back end, set up for one layout."""

    layout: Layout
    device: Device

    def load(self, encoded: EncodedBatch) -> Chunk: ...
