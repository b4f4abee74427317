"""pandas' own scalars in JSON. Those that NumPy can stand in for load without pandas."""

import datetime as dt
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from gpucat.errors import InputError
from gpucat.storage.moments import named_zone, zone_name

Node = dict[str, Any]


def installed(library: str) -> Any:
    """The library, or None. Only gpucat's own code names it, never a file."""
    try:
        return __import__(library)
    except ImportError:
        return None


def write_pandas(value: Any, write: Callable[[Any], Any]) -> Node | None:
    """None if the value is not one of pandas' scalars."""
    pd, kind = sys.modules.get("pandas"), type(value)
    if pd is None:
        return None
    if value is pd.NA or value is pd.NaT:
        return {"type": "pandas.NA" if value is pd.NA else "pandas.NaT"}
    if kind is pd.Timestamp:
        place = {"offset": write(value.utcoffset()), "zone": zone_name(value.tzinfo)}
        return {"type": "pandas.Timestamp", "utc": write(value.asm8), **place}
    if kind is pd.Timedelta:
        return {"type": "pandas.Timedelta", "length": write(value.asm8)}
    if kind is pd.Interval:
        ends = {"left": write(value.left), "right": write(value.right)}
        return {"type": "pandas.Interval", **ends, "closed": value.closed}
    if kind is pd.Period:
        return {"type": "pandas.Period", "ordinal": write(value.ordinal), "freq": value.freqstr}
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


PANDAS_READERS: dict[str, Callable[[Node], Any]] = {
    "pandas.NA": lambda _: getattr(installed("pandas"), "NA", None),
    "pandas.NaT": lambda _: getattr(installed("pandas"), "NaT", None),
    "pandas.Timestamp": _timestamp,
    "pandas.Timedelta": _timedelta,
    "pandas.Interval": lambda n: _pandas().Interval(n["left"], n["right"], n["closed"]),
    "pandas.Period": lambda n: _pandas().Period(ordinal=n["ordinal"], freq=n["freq"]),
}
