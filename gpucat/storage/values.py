"""Single values in JSON, each in its own type. What JSON lacks is an object with a "type"."""

import datetime as dt
import math
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from gpucat.errors import InputError
from gpucat.storage.archive import UnkeepableError, UnknownError, field, require

_ZONE_NAME = re.compile(r"[A-Za-z0-9_+-]+(/[A-Za-z0-9_+-]+){0,3}")
Node = dict[str, Any]
Readers = Mapping[str, Callable[[Node], Any]]

_SURROGATE = re.compile("[\ud800-\udfff]")
_PORTABLE_DTYPE = re.compile(r"\|b1|[<|][iu][1248]|<f[248]|<c(8|16)|<[mM]8(\[\w+\])?")


def zone_name(zone: dt.tzinfo | None) -> str | None:
    """As the IANA database has it. zoneinfo calls that `key`, and pytz `zone`."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name if isinstance(name, str) else None


def named_zone(name: str | None) -> dt.tzinfo | None:
    """None if this machine does not know the name."""
    if name is not None and _ZONE_NAME.fullmatch(name):
        with suppress(ZoneInfoNotFoundError, OSError, ValueError):
            return ZoneInfo(name)
    return None


def write_clock(value: dt.datetime | dt.time) -> dict[str, Any]:
    return {"iso": value.isoformat(), "zone": zone_name(value.tzinfo), "fold": value.fold}


def read_clock(kind: Any, node: dict[str, Any]) -> Any:
    """The zone is used only if it still gives the saved offset, so the instant never moves."""
    value = kind.fromisoformat(node["iso"]).replace(fold=node["fold"])
    if (zone := named_zone(node["zone"])) is None:
        return value
    zoned = value.replace(tzinfo=zone)
    return zoned if zoned.utcoffset() == value.utcoffset() else value


def installed(library: str) -> Any:
    """The library, or None. Only gpucat's own code names it, never a file."""
    try:
        return __import__(library)
    except ImportError:
        return None


def _write_pandas(value: Any) -> Node | None:
    """None if the value is not one of pandas' scalars."""
    pd, kind = sys.modules.get("pandas"), type(value)
    if pd is None:
        return None
    if value is pd.NA or value is pd.NaT:
        return {"type": "pandas.NA" if value is pd.NA else "pandas.NaT"}
    if kind is pd.Timestamp:
        device = {"offset": write_value(value.utcoffset()), "zone": zone_name(value.tzinfo)}
        return {"type": "pandas.Timestamp", "utc": write_value(value.asm8), **device}
    if kind is pd.Timedelta:
        return {"type": "pandas.Timedelta", "length": write_value(value.asm8)}
    if kind is pd.Interval:
        ends = {"left": write_value(value.left), "right": write_value(value.right)}
        return {"type": "pandas.Interval", **ends, "closed": value.closed}
    if kind is pd.Period:
        return {
            "type": "pandas.Period",
            "ordinal": write_value(value.ordinal),
            "freq": value.freqstr,
        }
    return None


def _timestamp(node: Node) -> Any:
    utc = np.datetime64(node["utc"])
    if (pd := installed("pandas")) is None:
        return utc
    if node["offset"] is None:
        return pd.Timestamp(utc)
    zone = named_zone(node["zone"]) or dt.timezone(node["offset"])
    return pd.Timestamp(utc).tz_localize(dt.UTC).tz_convert(zone)


def _timedelta(node: Node) -> Any:
    length, pd = np.timedelta64(node["length"]), installed("pandas")
    return length if pd is None else pd.Timedelta(length)


def _pandas() -> Any:
    if (pd := installed("pandas")) is None:
        raise InputError("The model holds pandas intervals or periods. Install pandas to load it.")
    return pd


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
    if (node := _write_pandas(value)) is None:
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
    "pandas.NA": lambda _: getattr(installed("pandas"), "NA", None),
    "pandas.NaT": lambda _: getattr(installed("pandas"), "NaT", None),
    "pandas.Timestamp": _timestamp,
    "pandas.Timedelta": _timedelta,
    "pandas.Interval": lambda n: _pandas().Interval(n["left"], n["right"], n["closed"]),
    "pandas.Period": lambda n: _pandas().Period(ordinal=n["ordinal"], freq=n["freq"]),
}
