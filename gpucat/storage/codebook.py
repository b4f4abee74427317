"""The "table" section: the columns, their categories, and what `prepare` made of them."""

import math
from typing import Any

import numpy as np

from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn, CategoryColumn, NumberColumn
from gpucat.errors import InputError
from gpucat.readers.values import missing_mask, objects
from gpucat.storage.archive import UnkeepableError, UnknownError, field, fields, require
from gpucat.storage.values import Node, dtype_name, portable_dtype, write_value


def write_codebook(codebook: Codebook) -> Node:
    return {
        "names": [write_value(str(name)) for name in codebook.names],
        "has_names": bool(codebook.has_names),
        "columns": [_write_column(column) for column in codebook.used],
    }


def _write_column(column: CategoryColumn | NumberColumn) -> Node:
    node: Node = {"position": int(column.position)}
    if isinstance(column, NumberColumn):
        moments = {"mean": column.mean, "scale": column.scale, "deviation": column.deviation}
        return node | {"kind": "number"} | {k: write_value(float(v)) for k, v in moments.items()}
    values = column.values
    try:
        node["dtype"] = None if values.dtype == object else dtype_name(values.dtype)
        node["values"] = [write_value(value) for value in values.tolist()]
    except UnkeepableError as error:
        raise InputError(
            f"Cannot save the model: column {column.name!r} has a category of type {error}, which "
            "a model file cannot hold. Turn the column into text or numbers, and fit again."
        ) from None
    node |= {"has_missing": bool(column.has_missing), "merge_case": bool(column.merge_case)}
    if isinstance(column, BinnedColumn):
        return node | {"kind": "bins", "edges": column.edges.tolist()}
    return node | {"kind": "categories"}


def read_codebook(section: Any) -> Codebook:
    names = fields(section, "names", str)
    require(len(set(names)) == len(names), "column names repeat")
    categorical, numeric, previous = [], [], -1
    for node in fields(section, "columns", dict):
        position = field(node, "position", int)
        require(previous < position < len(names), "the columns' positions are out of order")
        previous = position
        if field(node, "kind", str) == "number":
            numeric.append(_read_number(node, names[position], position))
        else:
            categorical.append(_read_categories(node, names[position], position))
    require(previous >= 0, "it has no columns")
    return Codebook(names, field(section, "has_names", bool), categorical, numeric)


def _read_number(node: Node, name: str, position: int) -> NumberColumn:
    mean, scale, deviation = (field(node, key, float) for key in ("mean", "scale", "deviation"))
    require(math.isfinite(mean) and scale > 0, f"column {name!r} has an impossible scale")
    return NumberColumn(name, position, mean, scale, deviation)


def _read_categories(node: Node, name: str, position: int) -> CategoryColumn:
    if node["kind"] not in ("categories", "bins"):
        raise UnknownError(f"a column of kind {node['kind']!r:.60}")
    listed = field(node, "values", list)
    values, is_sound = objects(listed), len(set(listed)) == len(listed)
    if node["dtype"] is not None:
        require({*map(type, listed)} <= {bool, int, float}, f"column {name!r} is not all numbers")
        values = values.astype(portable_dtype(node["dtype"]).newbyteorder("="))
        is_sound = values.dtype.kind in "biuf" and bool((values[1:] > values[:-1]).all())
    flags = field(node, "has_missing", bool), field(node, "merge_case", bool)
    is_sound = is_sound and not missing_mask(values).any() and (len(values) > 0 or flags[0])
    require(is_sound, f"the categories of column {name!r} are absent, repeated or out of order")
    if node["kind"] == "categories":
        return CategoryColumn(name, position, values, *flags)
    edges = np.array(fields(node, "edges", float))
    is_sound = len(edges) < len(values) and bool((np.diff(edges) > 0).all())
    require(is_sound, f"the edges of column {name!r} do not match its bins")
    return BinnedColumn(name, position, values, *flags, edges=edges)
