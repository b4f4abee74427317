"""From a table's value counts to its codebook, saying what was done and what looks odd."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn, CategoryColumn, NumberColumn, require_numbers
from gpucat.codebook.high_cardinality import HighCardinalityColumn, Scan, check_category_count
from gpucat.codebook.prepare import (
    MOST_PLAIN_VALUES,
    MOST_WORDS,
    are_codes,
    is_word,
    numbers_in,
    quantile_bins,
    reason_to_leave_out,
)
from gpucat.codebook.table_counts import TableCounts
from gpucat.codebook.value_counts import ValueCounts
from gpucat.errors import InputError, PreparationWarning, listing, warn
from gpucat.readers.table import Table
from gpucat.readers.values import as_numbers, objects, sort_order, typed_numbers


@dataclass(frozen=True)
class CodebookOptions:
    """The choices that decide what each column becomes.

    `is_number(position, values)` picks the columns that stay numbers, for a method that can
    use them. `column_weights` goes by position; a number's weight becomes part of its scale.
    """

    prepare: bool = False
    missing: str = "category"
    is_number: Callable[[int, HostArray], bool] | None = None
    scale_numbers: bool = True
    column_weights: Mapping[int, float] = field(default_factory=dict)

    @property
    def keeps_every_value(self) -> bool:
        """If not, a column of too many values may yet turn out to be numbers or an identifier."""
        return not (self.prepare or self.is_number)


@dataclass(frozen=True)
class Inference:
    """A codebook, with the weight of all rows in each slot of its layout, and notes for the user.

    `n_codes` is, per column, one more than the highest code that a row can hold.
    """

    codebook: Codebook
    counts: HostArray
    notes: Sequence[str]
    n_codes: HostArray


def refuse_missing(name: str) -> NoReturn:
    raise InputError(
        f"Column {name!r} has missing values (NaN or None), and missing='error'. Fill them in, or "
        "pass missing='category' or missing='ignore'."
    )


def infer_codebook(counts: TableCounts, options: CodebookOptions) -> Inference:
    """Decide what each column is. This is the only place that does."""
    table, builder = counts.table, _Builder(counts.table, counts.n_present, options)
    for column, position in enumerate(table.positions):
        builder.add(position, counts.columns[column], counts.scan_of(column))
    codebook, totals, steps = builder.finish()
    layout = codebook.layout
    n_codes = layout.widths
    # Values that only rows of weight 0 hold were left out, and take the unseen code.
    if counts.n_present == counts.n_rows:
        last_used = layout.largest(np.where(totals > 0, np.arange(layout.n_slots), 0))
        n_codes = last_used - layout.starts + 1
    return Inference(codebook, totals, [*counts.notes, *steps], n_codes)


@dataclass
class _Builder:
    table: Table
    n_rows: int
    options: CodebookOptions
    categorical: list[CategoryColumn] = field(default_factory=list)
    numeric: list[NumberColumn] = field(default_factory=list)
    counts: list[HostArray] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    binned: list[str] = field(default_factory=list)
    continuous: list[str] = field(default_factory=list)
    case_clashes: list[str] = field(default_factory=list)
    total_weight: float = 0.0

    def add(self, position: int, value_counts: ValueCounts, scan: Scan) -> None:
        name, options, missing = (
            self.table.names[position],
            self.options,
            value_counts.missing_weight,
        )
        values, weights = value_counts.merged()
        self.total_weight = (
            self.total_weight or weights.sum() + value_counts.unlisted_weight + missing
        )
        n_distinct, sampled = len(values), None
        if value_counts.halvings:
            sampled = HighCardinalityColumn(name, value_counts, scan)
            n_distinct, (values, weights) = sampled.n_distinct, sampled.examples()
        is_many = len(values) > MOST_PLAIN_VALUES
        numbers = numbers_in(values, MOST_WORDS) if is_many or options.prepare else None
        if options.prepare:
            n_filled = self.n_rows * (1 - missing / self.total_weight)
            if reason := reason_to_leave_out(name, values, weights, numbers, n_distinct, n_filled):
                self.left_out.setdefault(reason, []).append(name)
                return
        if missing and options.missing == "error":
            refuse_missing(name)
        if options.is_number and options.is_number(position, values):
            self._add_number(
                name, position, *(sampled.for_scaling() if sampled else (values, weights))
            )
        elif is_many and numbers is not None and options.prepare and not are_codes(name, numbers):
            if sampled:
                values, weights = sampled.for_bins()
                numbers = as_numbers(values)
            self._add_bins(name, position, values, numbers, weights, missing)
        else:
            if is_many and numbers is not None and np.nansum(numbers % 1):
                self.continuous.append(name)
            values, weights = sampled.in_full() if sampled else (values, weights)
            self._add_categories(name, position, values, weights, missing)

    def _add_number(self, name: str, position: int, values: HostArray, weights: HostArray) -> None:
        numbers = require_numbers(name, values)
        order = np.argsort(numbers)[: np.count_nonzero(~np.isnan(numbers))]
        mean, deviation = 0.0, 0.0
        if len(order):
            numbers, weights = numbers[order], weights[order]
            mean = float(np.average(numbers, weights=weights))
            if numbers[0] < numbers[-1]:
                span = numbers[-1] - numbers[0]
                squares = ((numbers - mean) / span) ** 2  # in spans, so that none overflows
                deviation = float(span * np.average(squares, weights=weights) ** 0.5)
        weight = max(self.options.column_weights.get(position, 1.0), 1e-40)
        unit = deviation if self.options.scale_numbers and deviation else 1.0
        self.numeric.append(NumberColumn(name, position, mean, unit / weight**0.5, deviation))

    def _has_missing_code(self, missing: float) -> bool:
        # To be ignored, a missing cell in new rows must differ from an unseen value.
        return bool(missing) or self.options.missing == "ignore"

    def _add_bins(
        self, name: str, position: int, values: HostArray, numbers: HostArray,
        weights: HostArray, missing: float,
    ) -> None:  # fmt: skip
        others = np.flatnonzero(np.isnan(numbers) & (values.dtype == object))
        said = [index for index in others if is_word(values[index])]
        words, _ = self._settle_case(name, values[said], weights[said])
        has_missing = self._has_missing_code(missing) or len(said) < len(others)
        names, edges = quantile_bins(numbers, weights, words.tolist())
        column = BinnedColumn(
            name, position, names, has_missing, self.table.merge_case, edges=edges
        )
        self.categorical.append(column)
        every_weight = np.append(weights, missing)
        self.counts.append(
            np.bincount(column.codes_of(values), every_weight, column.n_categories + 1)
        )
        self.binned.append(name)

    def _add_categories(
        self, name: str, position: int, values: HostArray, weights: HostArray, missing: float
    ) -> None:
        check_category_count(name, len(values))
        if values.dtype == object and len(values):
            values, weights = self._settle_case(name, values, weights)
            order = sort_order(values)
            values, weights = values[order], weights[order]
            values = typed_numbers(values) if self.table.is_text else values
        has_missing, merge_case = self._has_missing_code(missing), self.table.merge_case
        self.categorical.append(CategoryColumn(name, position, values, has_missing, merge_case))
        self.counts.append(np.concat([weights, [missing, 0.0] if has_missing else [0.0]]))

    def _settle_case(
        self, name: str, values: HostArray, weights: HostArray
    ) -> tuple[HostArray, HostArray]:
        """Merge values that differ only by case under their commonest spelling, or note them."""
        folded = [value.casefold() if isinstance(value, str) else value for value in values]
        if len(set(folded)) == len(values):
            return values, weights
        groups: dict[object, list[int]] = {}
        for index, key in enumerate(folded):
            groups.setdefault(key, []).append(index)
        if not self.table.merge_case:
            # Single letters are codes, where case often means something.
            clashes = [sorted(values[g]) for g in groups.values() if len(g) > 1 < len(values[g[0]])]
            self.case_clashes += [f"{name!r} ({listing(min(clashes))})"] if clashes else []
            return values, weights
        commonest = [min(g, key=lambda i: (-weights[i], values[i])) for g in groups.values()]
        return objects(values[commonest]), np.array([weights[g].sum() for g in groups.values()])

    def finish(self) -> tuple[Codebook, HostArray, list[str]]:
        steps = [f"Left out as {why}: {listing(names)}." for why, names in self.left_out.items()]
        if not (self.categorical or self.numeric):
            raise InputError(
                f"No column is left to cluster. {' '.join(steps)} Pass prepare=False to keep them."
            )
        steps += [f"Cut into quantile bins: {listing(self.binned)}."] if self.binned else []
        if steps:
            warn(" ".join(steps), PreparationWarning)
        if self.continuous:
            warn(
                f"Each of the many distinct fractions in {listing(self.continuous)} counts as a "
                "category of its own. Pass prepare=True to bin them, or use KPrototypes."
            )
        if self.case_clashes:
            warn(
                f"Some categories differ only by case, in {', '.join(self.case_clashes[:5])}. To "
                "merge them, pass --merge-case, or merge_case=True to gpucat.fit."
            )
        codebook = Codebook(self.table.names, self.table.has_names, self.categorical, self.numeric)
        counts = np.concat(self.counts or [np.array([self.total_weight, 0.0])])
        return codebook, counts, steps
