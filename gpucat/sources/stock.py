"""The inventories of all columns, while a table is being read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook import value_counts
from gpucat.codebook.high_cardinality import check_category_count
from gpucat.codebook.infer import Reading, Survey, survey_table
from gpucat.codebook.value_counts import Inventory
from gpucat.readers.table import Table
from gpucat.sources.batches import Tally


def bounded_inventories(n_columns: int) -> list[Inventory]:
    return [Inventory(value_counts.MOST_LISTED) for _ in range(n_columns)]


class Stock:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.reading = table, reading
        self.inventories = bounded_inventories(len(table.positions))
        self.n_rows = 0

    def add(self, n_rows: int, tallies: Iterable[Tally]) -> None:
        self.n_rows += n_rows
        for column, levels, totals in tallies:
            self.inventories[column].add(levels, totals)
            self._refuse_early(column)

    def absorb(self, n_rows: int, inventories: Sequence[Inventory]) -> None:
        self.n_rows += n_rows
        for column, other in enumerate(inventories):
            self.inventories[column].absorb(other)
            self._refuse_early(column)

    def _refuse_early(self, column: int) -> None:
        """Only where no later row could save the column, by making it numbers or an identifier."""
        found, reading = self.inventories[column], self.reading
        if found.halvings and not (reading.prepare or reading.is_number):
            name = self.table.names[self.table.positions[column]]
            check_category_count(name, found.n_seen, is_estimate=True)

    def survey(
        self, weights: HostArray | None, scan: Callable[[int, Any], Iterator[Any]]
    ) -> tuple[Survey, HostArray]:
        """The survey, and how many codes can occur in each column. This uses up the stock."""
        n_present = self.n_rows if weights is None else int(np.count_nonzero(weights))
        inventories, self.inventories = self.inventories, []
        survey = survey_table(self.table, inventories, n_present, self.reading, scan)
        # Values that only rows of weight 0 hold were left out, and take the unseen code.
        has_absent = n_present < self.n_rows
        return survey, survey.schema.layout.widths if has_absent else survey.codes_in_use()
