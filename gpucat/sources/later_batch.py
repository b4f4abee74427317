"""Reading one more batch into the columns of an earlier fit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn, CategoryColumn
from gpucat.codebook.extend import unknown_values, with_values
from gpucat.codebook.high_cardinality import Scan, check_category_count
from gpucat.codebook.infer import CodebookOptions, Survey, refuse_missing
from gpucat.codebook.value_counts import ValueCounts
from gpucat.readers.table import Table
from gpucat.sources.stock import Stock


class LaterStock(Stock):
    """Its survey decides nothing anew, but adds the batch's categories to the fitted ones.

    Afterwards `grown` is the fitted codebook with those, and `moves` gives each old slot's place.
    """

    def __init__(self, table: Table, fitted: Codebook, owner: str, refuses_missing: bool) -> None:
        found = fitted.locate_in(table, owner)
        # With `prepare`, no column is refused early for its many values: they may be numbers.
        super().__init__(replace(table, selected=sorted(found)), CodebookOptions(prepare=True))
        self.fitted, self.refuses_missing = fitted, refuses_missing
        self.here = {column.position: own for column, own in zip(fitted.used, found, strict=True)}
        self.grown, self.moves = fitted, np.arange(fitted.layout.n_slots)

    def survey(
        self, weights: HostArray | None, scan: Callable[[int, Any], Iterator[Any]]
    ) -> tuple[Survey, HostArray]:
        numbers = {position: number for number, position in enumerate(self.table.positions)}
        for column in self.fitted.used if self.refuses_missing else ():
            if self.columns_counts[numbers[self.here[column.position]]].missing_weight:
                refuse_missing(column.name)
        columns, counts, moves, start = [], [], [], 0
        for old in self.fitted.categorical:
            number = numbers[self.here[old.position]]
            grown, codes, own = self._grow(old, self.columns_counts[number], partial(scan, number))
            last_codes = [len(grown.values)] * old.has_missing + [grown.n_categories]
            columns.append(grown)
            counts.append(own)
            moves.append(start + np.append(codes, last_codes))
            start += len(own)
        if columns:
            self.grown, self.moves = replace(self.fitted, categorical=columns), np.concat(moves)
        else:
            counts = [np.array([self.n_rows if weights is None else weights.sum(), 0.0])]
        self.columns_counts = []
        return Survey(self._in_batch(), np.concat(counts), ()), self.grown.layout.widths

    def _grow(
        self, column: CategoryColumn, value_counts: ValueCounts, scan: Scan
    ) -> tuple[CategoryColumn, HostArray, HostArray]:
        """The grown column, the new codes of its old values, and the batch's weight per code."""
        listed = value_counts.merged()

        def on_values(task: Callable[[HostArray, HostArray], Any]) -> Iterable[Any]:
            return scan(task) if value_counts.halvings else [task(*listed)]

        if not isinstance(column, BinnedColumn):
            check_category_count(column.name, value_counts.n_seen, is_estimate=True)
        unknown = ValueCounts()
        for values, weights in on_values(partial(unknown_values, column)):
            unknown.add(values, np.append(weights, 0.0))
        column, codes = with_values(column, *unknown.merged(), self.table.is_text)
        if value_counts.missing_weight and not column.has_missing:
            column = replace(column, has_missing=True)
        counts = reduce(add, on_values(partial(_weight_per_code, column)))
        counts[len(column.values)] += value_counts.missing_weight
        return column, codes, counts

    def _in_batch(self) -> Codebook:
        """The grown codebook, with each column at its position in the batch."""
        categorical = [replace(c, position=self.here[c.position]) for c in self.grown.categorical]
        numeric = [replace(c, position=self.here[c.position]) for c in self.grown.numeric]
        return Codebook(self.table.names, self.table.has_names, categorical, numeric)


def _weight_per_code(column: CategoryColumn, values: HostArray, weights: HostArray) -> HostArray:
    codes = column.codes_of(values)[:-1]
    return np.bincount(codes, weights, column.n_categories + 1).astype(np.float64)
