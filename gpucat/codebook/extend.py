"""Adding the new categories of a later batch to a fitted codebook."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.building import refuse_missing
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn, CategoryColumn, TickBoxColumn
from gpucat.codebook.high_cardinality import Scan, check_category_count
from gpucat.codebook.infer import Inference
from gpucat.codebook.table_counts import TableCounts
from gpucat.codebook.value_counts import ValueCounts
from gpucat.errors import InputError
from gpucat.readers.values import looks_blank, objects, sort_order, typed_numbers


def extend_codebook(
    fitted: Codebook, counts: TableCounts, refuses_missing: bool
) -> tuple[Inference, HostArray]:
    """Add a batch's categories, deciding nothing anew. Also give each old slot's new place.

    `counts` starts with the columns that the fit read, in the order of `fitted.positions`.
    """
    numbers = {position: number for number, position in enumerate(fitted.positions)}
    for position, number in numbers.items() if refuses_missing else ():
        if counts.columns[number].missing_weight:
            refuse_missing(fitted.names[position])
    columns, parts, moves, start = [], [], [], 0
    for old in fitted.categorical:
        number = numbers[old.position]
        found, scan = counts.columns[number], counts.scan_of(number)
        grown, codes, own = _grown(old, found, scan, counts.table.is_text, fitted.entries is None)
        last_codes = [len(grown.values)] * old.has_missing + [grown.n_categories]
        columns.append(grown)
        parts.append(own)
        moves.append(start + np.append(codes, last_codes))
        start += len(own)
    codebook = replace(fitted, categorical=columns)
    is_counted = columns and fitted.weight_position is None and not fitted.has_derived_columns
    inference = Inference(
        codebook, np.concat(parts) if is_counted else None, codebook.layout.widths
    )
    return inference, np.concat(moves or [np.arange(codebook.layout.n_slots)])


def _grown(
    column: CategoryColumn, value_counts: ValueCounts, scan: Scan, is_text: bool, is_strict: bool
) -> tuple[CategoryColumn, HostArray, HostArray]:
    """The grown column, the new codes of its old values, and the batch's weight per code.

    If `is_strict`, another spelling of a value is a new category, as it would be in one fit.
    """
    listed = value_counts.merged()

    def on_values(task: Callable[[HostArray, HostArray], Any]) -> Iterable[Any]:
        return scan(task) if value_counts.halvings else [task(*listed)]

    if not _is_closed(column):
        check_category_count(column.name, value_counts.n_seen, is_estimate=True)
    unknown = ValueCounts()
    for values, weights in on_values(partial(_unknown_values, column, is_strict)):
        unknown.add(values, np.append(weights, 0.0))
    column, codes = _with_values(column, *unknown.merged(), is_text)
    may_be_blank = value_counts.missing_weight or (column.matching and column.matching.blanks)
    if may_be_blank and not (column.has_missing or isinstance(column, TickBoxColumn)):
        column = replace(column, has_missing=True)
    counts = reduce(add, on_values(partial(_weight_per_code, column)))
    counts[len(column.values)] += value_counts.missing_weight
    return column, codes, counts


def _is_closed(column: CategoryColumn) -> bool:
    """Whether its categories are settled for good."""
    return type(column) is not CategoryColumn


def _weight_per_code(column: CategoryColumn, values: HostArray, weights: HostArray) -> HostArray:
    codes = column.codes_of(values)[:-1]
    return np.bincount(codes, weights, column.n_categories + 1).astype(np.float64)


def _unknown_values(
    column: CategoryColumn, is_strict: bool, values: HostArray, weights: HostArray
) -> tuple[HostArray, HostArray]:
    """Those of a batch's values, none of them missing, that are no category or bin yet."""
    is_blank = column.matching.are_blanks(values) if column.matching else False
    is_new = column.codes_of(values)[:-1] >= len(column.values)
    if not _is_closed(column):
        differs = replace(column, matching=None).codes_of(values)[:-1] >= len(column.values)
        # "01" beside "1" is a category of its own in any fit.
        are_codes = [is_strict or (isinstance(v, str) and v.isdecimal()) for v in values.tolist()]
        is_new |= differs & np.array(are_codes, dtype=bool)
    if _is_closed(column):
        for value in values[is_new & np.logical_not(is_blank)].tolist():
            if not looks_blank(value):
                what = "is cut into bins" if isinstance(column, BinnedColumn) else "is a tick box"
                wanted = "a number" if isinstance(column, BinnedColumn) else "its tick"
                raise InputError(
                    f"Column {column.name!r} {what}, but holds {value!r}, which is not {wanted}. "
                    "Correct the value, or make it missing."
                )
    else:
        is_new &= np.logical_not(is_blank)
    return values[is_new], weights[is_new]


def _with_values(
    column: CategoryColumn, new: HostArray, weights: HostArray, is_text: bool
) -> tuple[CategoryColumn, HostArray]:
    """The column with these unknown values too, sorted as in a fit, and its old values' codes."""
    old = column.values
    if not len(new):
        return column, np.arange(len(old))
    if _is_closed(column):
        return replace(column, has_missing=True), np.arange(len(old))
    if column.merge_case and new.dtype == object:
        new = _commonest_spellings(new, weights)
    check_category_count(column.name, len(old) + len(new))
    if is_text and new.dtype == object and (old.dtype != object or not len(old)):
        new = typed_numbers(new[sort_order(new)])
        if new.dtype == object and old.dtype.kind == "i":  # they only looked like numbers so far
            old = objects(map(str, old.tolist()))
    values = _joined(old, new)
    order = np.array(sort_order(values)) if values.dtype == object else np.argsort(values)
    return replace(column, values=values[order]), np.argsort(order)[: len(old)]


def _commonest_spellings(values: HostArray, weights: HostArray) -> HostArray:
    chosen: dict[object, object] = {}
    for index in sorted(sort_order(values), key=lambda i: -weights[i]):
        value = values[index]
        chosen.setdefault(value.casefold() if isinstance(value, str) else value, value)
    return objects(chosen.values())


def _joined(old: HostArray, new: HostArray) -> HostArray:
    """In an array of numbers if one holds them all exactly, and by choice in the old type."""
    every = [*old.tolist(), *new.tolist()]
    types = [old.dtype, new.dtype] if len(old) else [new.dtype]
    kinds = {dtype.kind for dtype in types}
    if kinds == {"b"} or kinds <= set("iuf"):
        for dtype in (types[0], np.result_type(*types)):
            with np.errstate(all="ignore"):
                numbers = np.concat([old.astype(dtype), new.astype(dtype)])
            if numbers.tolist() == every:
                return numbers
    return objects(every)
