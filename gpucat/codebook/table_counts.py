"""The value counts of all columns, which is all that a codebook is inferred from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.high_cardinality import Scan, check_category_count
from gpucat.codebook.value_counts import ValueCounts, bounded_counts
from gpucat.readers.table import Table

Tally: TypeAlias = tuple[int, HostArray, HostArray]
"""A column's number, its levels in one batch, and their weights."""


class TableCounts:
    """Filled while a table is read. `columns` goes by the table's selected columns.

    `scan(column, task)` is a `Scan` of one column, for those with too many values to list. With
    `refuses_early`, such a column is an error as soon as it passes the limit.
    """

    def __init__(
        self,
        table: Table,
        weights: HostArray | None,
        scan: Callable[[int, Any], Iterator[Any]],
        refuses_early: bool,
    ) -> None:
        self.table, self.columns = table, bounded_counts(len(table.positions))
        self.n_rows = 0
        self._weights, self._scan, self._refuses_early = weights, scan, refuses_early
        self._notes: list[str] = []

    @property
    def n_present(self) -> int:
        """The rows whose weight is not 0."""
        return self.n_rows if self._weights is None else int(np.count_nonzero(self._weights))

    @property
    def weight(self) -> float:
        return self.n_rows if self._weights is None else float(self._weights.sum())

    @property
    def notes(self) -> list[str]:
        """What the readers said, in this process and in others."""
        return list(dict.fromkeys([*self.table.notes, *self._notes]))

    def scan_of(self, column: int) -> Scan:
        return partial(self._scan, column)

    def add(self, n_rows: int, tallies: Iterable[Tally]) -> None:
        self.n_rows += n_rows
        for column, levels, totals in tallies:
            self.columns[column].add(levels, totals)
            self._check_size(column)

    def absorb(self, n_rows: int, columns: Sequence[ValueCounts], notes: Sequence[str]) -> None:
        """Add what another process counted."""
        self.n_rows += n_rows
        self._notes += notes
        for column, other in enumerate(columns):
            self.columns[column].absorb(other)
            self._check_size(column)

    def _check_size(self, column: int) -> None:
        if self._refuses_early and (found := self.columns[column]).halvings:
            name = self.table.names[self.table.positions[column]]
            check_category_count(name, found.n_seen, is_estimate=True)
