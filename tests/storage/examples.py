"""Values of every kind that the format holds, and what "the same model" means.

The files in format_1/ hold `VALUES` and `parameter_values()`, so new kinds need new lists.
"""

import datetime as dt
from dataclasses import fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from gpucat.codebook.layout import Layout
from gpucat.readers.values import objects

PARIS = ZoneInfo("Europe/Paris")
VALUES = [
    *["text", "", "7", "ü\0", "\ud800", "\ud83d" + "\ude00", "\U0001f600", b"\xff\0", True],
    *[7, -(2**53) - 1, 10**40, 2.0, 0.1, float("inf"), 1 + 2j, Decimal("1.10"), Fraction(1, 3)],
    *[UUID(int=5), dt.date(2020, 2, 29), dt.time(1, 2, 3, 4), dt.time(5, tzinfo=dt.UTC)],
    dt.datetime(2020, 1, 1, 0, 0, 0, 1),
    dt.datetime(2021, 10, 31, 2, 30, fold=1, tzinfo=PARIS),
    dt.datetime(2022, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=5, minutes=45))),
    *[dt.timedelta(-1, 2, 3), (1, ("a", None), b"b"), (), frozenset({1})],
    *[np.int8(-3), np.uint64(2**64 - 1), np.float32(0.3), np.False_, np.str_("n"), np.bytes_(b"o")],
    *[np.datetime64("2019-01-01T00:00:00.000000001"), np.timedelta64(3, "D")],
    *[pd.Timestamp("2018-01-01 00:00:00.000000001"), pd.Timestamp("2017-07-01", tz=PARIS)],
    *[pd.Timestamp("2016-01-01T00:00+03:00"), pd.Timedelta(5, "ns"), pd.Interval(0.5, 1.5)],
    pd.Period("2020Q3"),
]


def every_value():
    return {"mixed": objects([*VALUES, None]), "\udc80": np.arange(len(VALUES) + 1) % 3}


def customers(n_rows=90, seed=0):
    """Three groups, with an identifier, a number to bin, missing cells and narrow types."""
    rng, group = np.random.default_rng(seed), np.arange(n_rows) % 3

    def noisy(options):
        return np.array(options)[np.where(rng.random(n_rows) < 0.8, group, (group + 1) % 3)]

    frame = pd.DataFrame(
        {
            "id": np.arange(n_rows),
            "plan": noisy(["free", "basic", "pro"]),
            "spend": np.round(10 * group + 8 * rng.random(n_rows), 2),
            "size": noisy([1, 2, 5]).astype(np.int16),
            "rate": noisy([0.5, 1.5, np.nan]).astype(np.float32),
            "late": noisy([True, False, False]),
        }
    )
    frame.loc[::11, ["plan", "spend"]] = None
    return frame


def advanced(generator):
    generator.standard_normal(3)
    if isinstance(generator, np.random.Generator):
        generator.spawn(2)
    return generator


def parameter_values():
    # NaN and the unit are spelled out, since the defaults of pandas 2 and 3 differ.
    days = pd.to_datetime(["2020-01-01", None]).as_unit("us")
    frame = pd.DataFrame(
        {"a": ["x", np.nan], "b": pd.array([1, None], "Int8"), "c": pd.Categorical(["u", "v"])},
        index=[5, 3],
    ).assign(d=days, e=pd.Series([1, "1"], [5, 3], object))
    algorithms = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
    return [
        *[range(2, 9, 2), (2, [3]), {"a", "b"}, {"type": 1, 2: 0.5, (1, 2): [None]}, float("nan")],
        *[np.array([["a", "bc"]]), np.array([[1, "a"], [None, 2.5]], dtype=object), np.int64(4)],
        *[np.asfortranarray(np.eye(2, 3)), np.ma.masked_equal([[1, 2]], 2), [pd.NA, pd.NaT]],
        *[frame, pd.DataFrame([[1, 2]]), pd.Series({"a": 2.0}, name="w"), pd.Index(["a", "b"])],
        *[pl.DataFrame({"a": ["x", None], "b": [1, 2]}), pa.table({"a": ["x"], "b": [2.5]})],
        advanced(np.random.RandomState(1)),
        *[advanced(np.random.Generator(getattr(np.random, name)(2))) for name in algorithms],
    ]


def spelled_out(value):
    """Plain nested lists that are equal only if the values and all their types are."""
    kind = type(value)
    if is_dataclass(value) and not hasattr(value, "get_params"):
        parts = {f.name: getattr(value, f.name) for f in fields(value) if f.init}
        if "details" in parts:  # one row of weights for all clusters is stored once for each
            k = len(value.costs)
            parts["details"] = {
                name: np.resize(v, (k, v.shape[-1])) if name.endswith("_weights") else v
                for name, v in value.details.items()
            }
        if kind.__name__ == "Codebook":
            parts["names"] = list(value.names)
        return [kind.__name__, spelled_out(parts)]
    if hasattr(value, "get_params") or isinstance(value, Layout):
        return [kind.__name__, spelled_out(dict(sorted(vars(value).items())))]
    if isinstance(value, dict):
        return [[spelled_out(key), spelled_out(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [kind.__name__, *map(spelled_out, value)]
    if isinstance(value, set):
        return sorted(value)
    if isinstance(value, np.ndarray):
        return [kind.__name__, str(value.dtype), value.shape, spelled_out(value.tolist())]
    if isinstance(value, pd.DataFrame):
        return [spelled_out(column) for _, column in value.items()]
    if isinstance(value, pd.Series):
        return [str(value.name), str(value.dtype), repr(value.to_dict())]
    if isinstance(value, np.random.Generator):
        return repr([value.bit_generator.state, value.bit_generator.seed_seq])
    if isinstance(value, np.random.RandomState):
        return repr(value.get_state(legacy=False))
    return [kind.__name__, ascii(value), len(value) if kind is str else None]
