"""Single values in JSON, each in its own type. What JSON lacks is an object with a "type"."""

import datetime as dt
import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any
from uuid import UUID

import numpy as np

from gpucat.storage.faults import UnkeepableError, UnknownError, require
from gpucat.storage.fields import field
from gpucat.storage.moments import read_clock, write_clock
from gpucat.storage.pandas_values import PANDAS_READERS, Node, write_pandas

Readers = Mapping[str, Callable[[Node], Any]]

_SURROGATE = re.compile("[\ud800-\udfff]")
_PORTABLE_DTYPE = re.compile(r"\|b1|[<|][iu][1248]|<f[248]|<c(8|16)|<[mM]8(\[\w+\])?")


def portable_dtype(name: str) -> np.dtype[Any]:
    require(_PORTABLE_DTYPE.fullmatch(name), f"{name!r:.40} is not a NumPy type of the format")
    return np.dtype(name)


def dtype_name(dtype: np.dtype[Any]) -> str:
    """Little-endian on any machine. A long double means something else on each."""
    if not _PORTABLE_DTYPE.fullmatch(name := dtype.newbyteorder("<").str):
        raise UnkeepableError(np.zeros((), dtype)[()])
    return name


def write_value(value: Any) -> Any:
    """Types must match exactly: a subclass would come back as something else."""
    kind = type(value)
    if _is_plain(value):
        return value
    if kind in _WRITERS:
        name, write = _WRITERS[kind]
        return {"type": name, **write(value)}
    if isinstance(value, np.generic):
        name = dtype_name(value.dtype)
        return {"type": "numpy", "dtype": name, "hex": np.asarray(value, name).tobytes().hex()}
    if (node := write_pandas(value, write_value)) is None:
        raise UnkeepableError(value)
    return node


def _is_plain(value: Any) -> bool:
    """Whether every reader of JSON gives the value back unchanged."""
    kind = type(value)
    if kind is str:
        return not _SURROGATE.search(value)
    if kind is int:
        return abs(value) <= 2**53
    return math.isfinite(value) if kind is float else value is None or kind is bool


def read_values(node: Any, readers: Readers) -> Any:
    """Any part of a document, with each typed object turned into its value."""
    if isinstance(node, list):
        return [read_values(item, readers) for item in node]
    if not isinstance(node, dict):
        return node
    if "type" in node and node["type"] not in readers:
        raise UnknownError(f"a value of type {node['type']!r:.60}")
    fields = {key: read_values(part, readers) for key, part in node.items()}
    return readers[node["type"]](fields) if "type" in node else fields


def _items(values: Any) -> Node:
    return {"items": [write_value(value) for value in values]}


def _numpy_scalar(node: Node) -> Any:
    [value] = np.frombuffer(bytes.fromhex(node["hex"]), portable_dtype(node["dtype"]))
    return value


_WRITERS: dict[type, tuple[str, Callable[[Any], Node]]] = {
    str: ("str", lambda v: {"hex": v.encode("utf-8", "surrogatepass").hex()}),
    bytes: ("bytes", lambda v: {"hex": v.hex()}),
    int: ("int", lambda v: {"hex": f"{v:x}"}),
    float: ("float", lambda v: {"text": repr(v)}),
    complex: ("complex", lambda v: _items([v.real, v.imag])),
    Decimal: ("decimal", lambda v: {"text": str(v)}),
    Fraction: ("fraction", lambda v: _items([v.numerator, v.denominator])),
    UUID: ("uuid", lambda v: {"hex": v.hex}),
    dt.date: ("date", lambda v: {"iso": v.isoformat()}),
    dt.time: ("time", write_clock),
    dt.datetime: ("datetime", write_clock),
    dt.timedelta: ("timedelta", lambda v: _items([v.days, v.seconds, v.microseconds])),
    tuple: ("tuple", _items),
    frozenset: ("frozenset", lambda v: _items(sorted(v, key=repr))),
    np.str_: ("numpy.str", lambda v: {"value": write_value(str.__str__(v))}),
    np.bytes_: ("numpy.bytes", lambda v: {"value": write_value(bytes(v))}),
}

VALUE_READERS: Readers = {
    "str": lambda n: bytes.fromhex(n["hex"]).decode("utf-8", "surrogatepass"),
    "bytes": lambda n: bytes.fromhex(n["hex"]),
    "int": lambda n: int(n["hex"], 16),
    "float": lambda n: float(n["text"]),
    "complex": lambda n: complex(*n["items"]),
    "decimal": lambda n: Decimal(n["text"]),
    "fraction": lambda n: Fraction(n["items"][0], n["items"][1]),
    "uuid": lambda n: UUID(n["hex"]),
    "date": lambda n: dt.date.fromisoformat(n["iso"]),
    "time": partial(read_clock, dt.time),
    "datetime": partial(read_clock, dt.datetime),
    "timedelta": lambda n: dt.timedelta(*n["items"]),
    "tuple": lambda n: tuple(n["items"]),
    "frozenset": lambda n: frozenset(n["items"]),
    "numpy": _numpy_scalar,
    "numpy.str": lambda n: np.str_(field(n, "value", str)),
    "numpy.bytes": lambda n: np.bytes_(field(n, "value", bytes)),
    **PANDAS_READERS,
}
