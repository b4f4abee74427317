"""The "table" section: the codebook, and the columns that it makes."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from typing import Any

import numpy as np

from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import (
    BinnedColumn,
    CategoryColumn,
    NumberColumn,
    OptionColumn,
    TickBoxColumn,
)
from gpucat.codebook.entry import ROLES, Entry
from gpucat.codebook.matching import Matching
from gpucat.codebook.numbers import Notation
from gpucat.errors import InputError
from gpucat.readers.declared import FileStyle
from gpucat.readers.values import missing_mask, objects
from gpucat.storage.archive import UnkeepableError, UnknownError, field, fields, require
from gpucat.storage.values import Node, dtype_name, portable_dtype, write_value

_KINDS: dict[str, tuple[type[CategoryColumn], tuple[str, ...]]] = {
    "categories": (CategoryColumn, ()),
    "bins": (BinnedColumn, ("own_bins",)),
    "tick_box": (TickBoxColumn, ("ticked", "unticked", "question")),
    "option": (OptionColumn, ("option", "separator")),
}
"""Each kind of category column: its class, and the keys that it has of its own."""


def write_codebook(codebook: Codebook) -> Node:
    return {
        "names": [write_value(str(name)) for name in codebook.names],
        "has_names": bool(codebook.has_names),
        "columns": [_write_column(column) for column in codebook.used],
        "entries": codebook.entries and [_write_fields(e, e.name) for e in codebook.entries],
        "file": codebook.style and _write_fields(codebook.style, ""),
        "weight_scale": codebook.weight_scale,
    }


def _write_fields(record: Any, name: str) -> Node:
    """The fields of a small dataclass that hold anything. A mapping becomes a list of pairs."""
    values = {each.name: getattr(record, each.name) for each in dataclass_fields(record)}
    with _explained(name):
        return {key: _listed(value) for key, value in values.items() if value is not None}


def _listed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return [[write_value(key), write_value(item)] for key, item in value.items()]
    return list(map(write_value, value)) if isinstance(value, tuple) else write_value(value)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except UnkeepableError as error:
        raise InputError(
            f"Cannot save the model: column {name!r} has a category of type {error}, which a "
            "model file cannot hold. Turn the column into text or numbers, and fit again."
        ) from None


def _write_column(column: CategoryColumn | NumberColumn) -> Node:
    node: Node = {"position": int(column.position)}
    node["matching"] = column.matching and _write_fields(column.matching, column.name)
    if isinstance(column, NumberColumn | BinnedColumn):
        node["notation"] = _write_fields(column.notation, column.name)
    if isinstance(column, NumberColumn):
        moments = {"mean": column.mean, "scale": column.scale, "deviation": column.deviation}
        return node | {"kind": "number"} | {k: write_value(float(v)) for k, v in moments.items()}
    values = column.values
    node |= {"has_missing": bool(column.has_missing), "merge_case": bool(column.merge_case)}
    with _explained(column.name):
        node["dtype"] = None if values.dtype == object else dtype_name(values.dtype)
        node["values"] = [write_value(value) for value in values.tolist()]
        kind = next(name for name, (own, _) in _KINDS.items() if type(column) is own)
        node |= {key: _listed(getattr(column, key)) for key in _KINDS[kind][1]}
    if isinstance(column, BinnedColumn):
        node["edges"] = column.edges.tolist()
    return node | {"kind": kind}


def read_codebook(section: Any) -> Codebook:
    names = fields(section, "names", str)
    require(len(set(names)) == len(names), "column names repeat")
    categorical, numeric, previous = [], [], -1
    for node in fields(section, "columns", dict):
        position = field(node, "position", int)
        is_next = previous < position or (previous == position and node.get("kind") == "option")
        require(is_next and 0 <= position < len(names), "the columns' positions are out of order")
        previous = position
        if field(node, "kind", str) == "number":
            numeric.append(_read_number(node, names[position], position))
        else:
            categorical.append(_read_categories(node, names[position], position))
    require(previous >= 0, "it has no columns")
    has_names = field(section, "has_names", bool)
    if "entries" not in section:  # format 1
        return Codebook(names, has_names, categorical, numeric)
    entries = section["entries"] and tuple(_read_fields(Entry, n) for n in section["entries"])
    for entry in entries or ():
        if entry.role not in ROLES:
            raise UnknownError(f"the role {entry.role!r:.60}")
    is_sound = entries is None or [entry.name for entry in entries] == names
    require(is_sound, "its codebook does not match its columns")
    style, scale = _read_fields(FileStyle, section["file"]), field(section, "weight_scale", float)
    require(0 < scale < math.inf, "its weights have an impossible scale")
    style = style and replace(style, decimals=dict(style.decimals))
    return Codebook(names, has_names, categorical, numeric, entries, style, scale)


def _read_fields(kind: Any, node: Node | None) -> Any:
    """Keys that a later release adds are passed over."""
    if node is None:
        return None
    defaults = {each.name: each.default for each in dataclass_fields(kind)}
    found = {key: _tupled(value) for key, value in node.items() if key in defaults}
    for key, value in found.items():
        if isinstance(defaults[key], tuple | str):
            require(isinstance(value, type(defaults[key])), f"a column's {key} has the wrong type")
        elif key in ("unit", "decimal"):
            require(isinstance(value, str | None), f"a column's {key} is not text")
    return kind(**found)


def _tupled(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _how_to_read(node: Node) -> dict[str, Any]:
    """Format 1 has neither key."""
    matching = _read_fields(Matching, node.get("matching"))
    if matching and matching.span is not None:
        is_pair = isinstance(matching.span, tuple) and [*map(type, matching.span)] == [float] * 2
        require(is_pair, "a column's span is not two numbers")
    return {"matching": matching} | (
        {"notation": _read_fields(Notation, field(node, "notation", dict))}
        if "notation" in node
        else {}
    )


def _read_number(node: Node, name: str, position: int) -> NumberColumn:
    mean, scale, deviation = (field(node, key, float) for key in ("mean", "scale", "deviation"))
    require(math.isfinite(mean) and scale > 0, f"column {name!r} has an impossible scale")
    return NumberColumn(name, position, mean, scale, deviation, **_how_to_read(node))


def _read_categories(node: Node, name: str, position: int) -> CategoryColumn:
    if node["kind"] not in _KINDS:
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
    kind, keys = _KINDS[node["kind"]]
    own = _how_to_read(node) | {key: _tupled(node[key]) for key in keys if key in node}
    if kind in (TickBoxColumn, OptionColumn):
        is_sound = (
            listed == ["no", "yes"] and own["matching"] and (flags[0] or not own.get("question"))
        )
        require(is_sound, f"column {name!r} is not a yes or a no")
    if kind is not BinnedColumn:
        name = f"{name}: {field(node, 'option', str)}" if kind is OptionColumn else name
        return kind(name, position, values, *flags, **own)
    edges = np.array(fields(node, "edges", float))
    is_sound = len(edges) < len(values) and bool((np.diff(edges) > 0).all())
    require(is_sound, f"the edges of column {name!r} do not match its bins")
    return BinnedColumn(name, position, values, *flags, edges=edges, **own)
