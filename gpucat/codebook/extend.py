"""Columns that take in the new categories of a later batch."""

from dataclasses import replace

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.columns import BinnedColumn, CategoryColumn
from gpucat.codebook.high_cardinality import check_category_count
from gpucat.errors import InputError
from gpucat.readers.values import looks_blank, objects, sort_order, typed_numbers


def unknown_values(
    column: CategoryColumn, values: HostArray, weights: HostArray
) -> tuple[HostArray, HostArray]:
    """Those of a batch's values, none of them missing, that are no category or bin yet."""
    is_new = column.codes_of(values)[:-1] >= len(column.values)
    if isinstance(column, BinnedColumn):
        for value in values[is_new].tolist():
            if not looks_blank(value):
                raise InputError(
                    f"Column {column.name!r} is cut into bins, but holds {value!r}, which is not "
                    "a number. Correct the value, or make it missing."
                )
    return values[is_new], weights[is_new]


def with_values(
    column: CategoryColumn, new: HostArray, weights: HostArray, is_text: bool
) -> tuple[CategoryColumn, HostArray]:
    """The column with these unknown values too, sorted as in a fit, and its old values' codes."""
    old = column.values
    if not len(new):
        return column, np.arange(len(old))
    if isinstance(column, BinnedColumn):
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
