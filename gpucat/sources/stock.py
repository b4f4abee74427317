"""The inventories of all columns, while a table is being read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook import value_counts as _vc
from gpucat.codebook.high_cardinality import check_category_count
from gpucat.codebook.infer import CodebookOptions, Survey, survey_table
from gpucat.codebook.value_counts import ValueCounts
from gpucat.readers.table import Table
from gpucat.sources.batches import Tally


def bounded_inventories(n_columns: int) -> list[ValueCounts]:
    return [ValueCounts(_vc.MOST_LISTED) for _ in range(n_columns)]


class Stock:
    def __init__(self, table: Table, options: CodebookOptions) -> None:
        self.table, self.options = table, options
        self.columns_counts = bounded_inventories(len(table.positions))
        self.n_rows = 0

    def add(self, n_rows: int, tallies: Iterable[Tally]) -> None:
        self.n_rows += n_rows
        for column, levels, totals in tallies:
            self.columns_counts[column].add(levels, totals)
            self._refuse_early(column)

    def absorb(self, n_rows: int, columns_counts: Sequence[ValueCounts]) -> None:
        self.n_rows += n_rows
        for column, other in enumerate(columns_counts):
            self.columns_counts[column].absorb(other)
            self._refuse_early(column)

    def _refuse_early(self, column: int) -> None:
        """Only where no later row could save the column, by making it numbers or an identifier."""
        found, options = self.columns_counts[column], self.options
        if found.halvings and not (options.prepare or options.is_number):
            name = self.table.names[self.table.positions[column]]
            check_category_count(name, found.n_seen, is_estimate=True)

    def survey(
        self, weights: HostArray | None, scan: Callable[[int, Any], Iterator[Any]]
    ) -> tuple[Survey, HostArray]:
        """The survey, and how many codes can occur in each column. This uses up the stock."""
        n_present = self.n_rows if weights is None else int(np.count_nonzero(weights))
        columns_counts, self.columns_counts = self.columns_counts, []
        survey = survey_table(self.table, columns_counts, n_present, self.options, scan)
        # Values that only rows of weight 0 hold were left out, and take the unseen code.
        has_absent = n_present < self.n_rows
        return survey, survey.codebook.layout.widths if has_absent else survey.codes_in_use()
