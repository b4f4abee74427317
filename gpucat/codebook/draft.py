"""A column while the inference studies it: the evidence, and the entry so far."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.entry import Entry
from gpucat.codebook.high_cardinality import HighCardinalityColumn, Values
from gpucat.codebook.matching import are_among, keys_of
from gpucat.codebook.numbers import Notation, infer_notation
from gpucat.codebook.prepare import MOST_WORDS, numbers_in
from gpucat.codebook.sample import BLANK, SampledColumn
from gpucat.codebook.table_counts import TableCounts
from gpucat.readers.declared import Declared

_UNDECLARED = Declared()


class Draft:
    """`values` are the distinct ones that are not blank, or a sample if there are too many.

    `is_fixed` means that the user gave the role, and `is_wanted` that they asked for the column.
    `has_own_weight` means that they gave it a `feature_weight`.
    """

    def __init__(
        self, counts: TableCounts, column: int, entry: Entry, na: Sequence[str], is_wanted: bool
    ) -> None:
        self._counts, self._column, self.n_rows = counts, column, counts.n_present
        self.position, self.name = counts.table.positions[column], entry.name
        self.declared = counts.table.declared.get(entry.name) or _UNDECLARED
        self.entry = entry
        if self.declared.label and not entry.label:
            self.amend(label=self.declared.label)
        self.is_fixed, self.is_wanted = entry.role is not None, is_wanted
        self.has_own_weight = False
        self._always_blank = (*na, *self.declared.missing)
        found = counts.columns[column]
        self._listed, self.is_sampled = found.merged(), bool(found.halvings)
        self._missing_weight = found.missing_weight
        self.total_weight = self._listed[1].sum() + found.unlisted_weight + found.missing_weight

    def decide(self, role: str, reason: str, **fields: Any) -> None:
        self.entry = replace(self.entry, role=role, reason=reason, **fields)

    def amend(self, **fields: Any) -> None:
        self.entry = replace(self.entry, **fields)

    def add_blanks(self, values: Sequence[Any]) -> None:
        """Read these values as missing from now on."""
        self.amend(missing=(*self.entry.missing, *values))
        for name in ("_cleaned", "numbers", "amounts", "sample", "as_text", "as_numbers"):
            vars(self).pop(name, None)

    @property
    def may_be_left_out(self) -> bool:
        return self.entry.is_clustered and not (
            self.is_fixed or self.is_wanted or self.has_own_weight
        )

    @property
    def blanks(self) -> tuple[Any, ...]:
        return (*self._always_blank, *self.entry.missing)

    @property
    def values(self) -> HostArray:
        return self._cleaned[0]

    @property
    def weights(self) -> HostArray:
        return self._cleaned[1]

    @property
    def missing_weight(self) -> float:
        return self._cleaned[2]

    @property
    def n_filled(self) -> float:
        """The cells that hold a value."""
        return self.n_rows * (1 - self.missing_weight / self.total_weight)

    @property
    def n_distinct(self) -> int:
        return self.as_text.n_distinct if self.is_sampled else len(self.values)

    @cached_property
    def notation(self) -> Notation:
        entry, inferred = self.entry, infer_notation(self._listed[0])
        return Notation(entry.unit or inferred.unit, entry.decimal or inferred.decimal)

    @cached_property
    def amounts(self) -> Values:
        """The values and their weights, with units and marks read."""
        if self.is_sampled:
            return self.as_numbers.examples()
        return self.notation.read(self.values), self.weights

    @cached_property
    def numbers(self) -> HostArray | None:
        """`amounts` as floats, with NaN for a few words. None if it is no column of numbers."""
        return numbers_in(self.amounts[0], MOST_WORDS)

    @cached_property
    def as_text(self) -> HighCardinalityColumn:
        return self._high_cardinality(Notation())

    @cached_property
    def as_numbers(self) -> HighCardinalityColumn:
        return (
            self.as_text if self.notation == Notation() else self._high_cardinality(self.notation)
        )

    @cached_property
    def sample(self) -> SampledColumn:
        found = self._counts.sample(self._column)
        if not self.blanks:
            return found
        is_blank = found.holds(are_among(found.levels, keys_of(self.blanks)))
        return SampledColumn(found.levels, np.where(is_blank, BLANK, found.ids))

    @cached_property
    def _cleaned(self) -> tuple[HostArray, HostArray, float]:
        keys, (values, weights) = keys_of(self.blanks), self._listed
        if self.is_sampled:
            scan = self._counts.scan_of(self._column)
            extra = sum(scan(partial(_weight_of, keys))) if keys else 0.0
            return *self.as_text.examples(), self._missing_weight + extra
        if not keys:
            return values, weights, self._missing_weight
        missing_weight = self._missing_weight + _weight_of(keys, values, weights)
        return *_clean(keys, Notation(), values, weights), missing_weight

    def _high_cardinality(self, notation: Notation) -> HighCardinalityColumn:
        clean: Callable[[HostArray, HostArray], Values] = partial(
            _clean, keys_of(self.blanks), notation
        )
        counts = self._counts
        return HighCardinalityColumn(
            self.name, counts.columns[self._column], counts.scan_of(self._column), clean
        )


def _weight_of(keys: frozenset[Any], values: HostArray, weights: HostArray) -> float:
    return float(weights[are_among(values, keys)].sum())


def _clean(
    keys: frozenset[Any], notation: Notation, values: HostArray, weights: HostArray
) -> Values:
    if keys:
        kept = ~are_among(values, keys)
        values, weights = values[kept], weights[kept]
    return notation.read(values), weights
