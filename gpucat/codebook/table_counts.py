"""The value counts of all columns, and a sample of rows: all that a codebook is inferred from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.high_cardinality import Scan, check_category_count
from gpucat.codebook.sample import SampledColumn, choose_rows, join_picks, pick_rows
from gpucat.codebook.value_counts import ValueCounts, bounded_counts
from gpucat.readers.batch import LazyBatch
from gpucat.readers.table import Table

Tally: TypeAlias = tuple[int, HostArray, HostArray]
"""A column's number, its levels in one batch, and their weights."""
MapBatches: TypeAlias = Callable[[Callable[[LazyBatch, int], Any]], Iterator[Any]]
"""Runs a task, which can be pickled, on each batch and the number of its first row."""


class TableCounts:
    """Filled while a table is read. `columns` goes by the table's selected columns.

    `map_batches` goes over the kept batches again, for a sample of rows and for the columns with
    too many values to list. With `refuses_early`, such a column is an error as soon as it passes
    the limit. `scan_batch(column, task, batch, first_row)` is one step of a `Scan`.
    """

    def __init__(
        self,
        table: Table,
        weights: HostArray | None,
        map_batches: MapBatches,
        scan_batch: Callable[..., Any],
        refuses_early: bool,
    ) -> None:
        self.table, self.columns = table, bounded_counts(len(table.positions))
        self.n_rows = 0
        self._weights, self._refuses_early = weights, refuses_early
        self.map_batches, self._scan_batch = map_batches, scan_batch

    @cached_property
    def n_present(self) -> int:
        """The rows whose weight is not 0, once all are counted."""
        return self.n_rows if self._weights is None else int(np.count_nonzero(self._weights))

    @property
    def weight(self) -> float:
        return self.n_rows if self._weights is None else float(self._weights.sum())

    @property
    def notes(self) -> list[str]:
        """What the readers said, in this process and in others."""
        return list(dict.fromkeys(self.table.notes))

    def scan_of(self, column: int) -> Scan:
        return lambda task: self.map_batches(partial(self._scan_batch, column, task))

    def sample(self, column: int) -> SampledColumn:
        return join_picks([picked[column] for picked in self._picks])

    @cached_property
    def _picks(self) -> list[dict[int, SampledColumn]]:
        rows = choose_rows(self.n_rows, self._weights)
        return [picked for picked in self.map_batches(partial(pick_rows, rows)) if picked]

    def add(self, n_rows: int, tallies: Iterable[Tally]) -> None:
        self.n_rows += n_rows
        for column, levels, totals in tallies:
            self.columns[column].add(levels, totals)
            self._check_size(column)

    def absorb(self, n_rows: int, columns: Sequence[ValueCounts]) -> None:
        """Add what another process counted."""
        self.n_rows += n_rows
        for column, other in enumerate(columns):
            self.columns[column].absorb(other)
            self._check_size(column)

    def _check_size(self, column: int) -> None:
        if self._refuses_early and (found := self.columns[column]).halvings:
            name = self.table.names[self.table.positions[column]]
            check_category_count(name, found.n_seen, is_estimate=True)
