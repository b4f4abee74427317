"""Estimators' parameters in JSON: single values, collections, arrays, frames and generators."""

import re
import sys
from collections.abc import KeysView, Mapping, ValuesView
from contextlib import suppress
from functools import partial
from typing import Any

import array_api_compat
import numpy as np

from gpucat.arrays import HostArray, to_host
from gpucat.readers.inputs import is_sparse
from gpucat.readers.values import objects
from gpucat.storage.archive import PLAIN_KINDS, Archive, UnkeepableError, require
from gpucat.storage.values import VALUE_READERS, Node, Readers, dtype_name, installed, write_value

# A range takes a few bytes however long it is, so a file may hold only so much of them.
_LONGEST_RANGE = 2**17
_MOST_IN_RANGES = 2**22
_PANDAS_DTYPE = re.compile(r"category|str|string|boolean|U?Int(8|16|32|64)|Float(32|64)")
_ALGORITHMS: dict[str, Any] = {
    "MT19937": np.random.MT19937,
    "PCG64": np.random.PCG64,
    "PCG64DXSM": np.random.PCG64DXSM,
    "Philox": np.random.Philox,
    "SFC64": np.random.SFC64,
}
_LARGEST_POOL = 1024


def write_parameter(value: Any, arrays: dict[str, HostArray]) -> Any:
    """Plain arrays are added to `arrays`, and the result refers to them by name."""
    write = partial(write_parameter, arrays=arrays)
    is_long = isinstance(value, range) and len(value) > _LONGEST_RANGE
    if is_long or isinstance(value, list | KeysView | ValuesView):
        return [write(item) for item in value]
    if isinstance(value, tuple):
        return {"type": "tuple", "items": write(list(value))}
    if isinstance(value, set):
        return {"type": "set", "items": write(sorted(value, key=repr))}
    if isinstance(value, range):
        return {"type": "range", "items": write([value.start, value.stop, value.step])}
    if isinstance(value, Mapping):
        return {"type": "dict", "keys": write(value.keys()), "values": write(value.values())}
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return write_generator(value)
    if (node := _array_fields(value, arrays) or _frame_fields(value)) is not None:
        return {key: write(field) for key, field in node.items()}
    return write_value(value)


def _array_fields(value: Any, arrays: dict[str, HostArray]) -> Node | None:
    if is_sparse(value):
        value = value.toarray()
    if isinstance(value, np.generic) or not array_api_compat.is_array_api_obj(value):
        return None
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {"type": "dict", "keys": list(value.dtype.names), "values": _fields_of(value)}
    if isinstance(value, np.ma.MaskedArray):
        return {"type": "masked", "data": value.data, "mask": np.ma.getmaskarray(value)}
    array = to_host(value)
    if array.dtype.kind not in PLAIN_KINDS:
        return {"type": "objects", "shape": list(array.shape), "items": array.ravel().tolist()}
    name = f"parameters/{len(arrays)}"
    arrays[name] = array if array.dtype.kind in "SU" else array.astype(dtype_name(array.dtype))
    return {"type": "array", "name": name}


def _fields_of(records: HostArray) -> list[HostArray]:
    return [records[name] for name in records.dtype.names or ()]


def _frame_fields(value: Any) -> Node | None:
    if pd := sys.modules.get("pandas"):
        if isinstance(value, pd.DataFrame):
            columns = [_pandas_column(column) for _, column in value.items()]
            parts = {"names": value.columns, "index": value.index, "columns": columns}
            return {"type": "pandas.DataFrame", **parts}
        if isinstance(value, pd.Series):
            parts = {"name": value.name, "index": value.index, "column": _pandas_column(value)}
            return {"type": "pandas.Series", **parts}
        if isinstance(value, pd.Index):
            return {"type": "pandas.Index", "column": _pandas_column(value)}
    if value is None or isinstance(value, str | int | float):
        return None
    import narwhals as nw

    frame = nw.from_native(value, pass_through=True, allow_series=True)
    if isinstance(frame, nw.Series):
        return {"type": "objects", "shape": [len(frame)], "items": frame.to_list()}
    if isinstance(frame, nw.DataFrame):
        library = frame.implementation.value
        return {"type": "frame", "library": library, "columns": frame.to_dict(as_series=False)}
    return None


def _pandas_column(column: Any) -> list[Any]:
    """Its values, and the name of its type."""
    is_numpy = isinstance(column.dtype, np.dtype)
    return [column.to_numpy() if is_numpy else objects(column.tolist()), str(column.dtype)]


def parameter_readers(archive: Archive) -> Readers:
    room = _MOST_IN_RANGES

    def read_range(node: Node) -> range:
        nonlocal room
        room -= len(found := range(*node["items"]))
        require(room >= 0, "its ranges are too long")
        return found

    return {
        **VALUE_READERS,
        "set": lambda n: set(n["items"]),
        "range": read_range,
        "dict": lambda n: dict(zip(n["keys"], n["values"], strict=True)),
        "array": lambda n: _filled(archive.array(n["name"])),
        "objects": lambda n: _filled(objects(list.copy(n["items"])).reshape(n["shape"])),
        "masked": lambda n: np.ma.MaskedArray(n["data"].view(), n["mask"].view()),
        "Generator": read_generator,
        "RandomState": read_generator,
        "pandas.DataFrame": _read_pandas_frame,
        "pandas.Series": _read_series,
        "pandas.Index": _read_index,
        "frame": _read_frame,
    }


def _filled(array: HostArray) -> HostArray:
    require(array.size or not any(array.shape), "an array has rows but no cells")
    return array


def _read_index(node: Node) -> Any:
    (values, dtype), pd = node["column"], installed("pandas")
    require(isinstance(values, np.ndarray), "a column has no array of values")
    if pd is None:
        return values
    is_named = values.dtype == object and _PANDAS_DTYPE.fullmatch(dtype)
    return pd.Index(values, dtype=dtype if is_named else values.dtype, tupleize_cols=False)


def _read_series(node: Node) -> Any:
    values = _read_index(node)
    if (pd := installed("pandas")) is None:
        is_numbered = node["index"].tolist() == list(range(len(values)))
        return values if is_numbered else dict(zip(node["index"], values, strict=True))
    return pd.Series(values, node["index"], values.dtype, node["name"])


def _read_pandas_frame(node: Node) -> Any:
    names, columns = node["names"], [_read_index({"column": c}) for c in node["columns"]]
    if (pd := installed("pandas")) is None:
        if names.tolist() == list(range(len(names))):
            return [list(row) for row in zip(*columns, strict=True)]
        return dict(zip(names, columns, strict=True))
    frame = pd.concat([pd.Series(column, dtype=column.dtype) for column in columns], axis=1)
    return frame.set_axis(names, axis=1).set_axis(node["index"], axis=0)


def _read_frame(node: Node) -> Any:
    """A mapping of columns is a table too, and stands in where the library is absent."""
    columns = {name: list.copy(values) for name, values in node["columns"].items()}
    if node["library"] in ("polars", "pyarrow") and installed(node["library"]):
        import narwhals as nw

        with suppress(TypeError, ValueError):
            return nw.from_dict(columns, backend=node["library"]).to_native()
    return columns


def write_generator(generator: np.random.Generator | np.random.RandomState) -> Node:
    node: Node
    if isinstance(generator, np.random.RandomState):
        node = {"type": "RandomState", "state": generator.get_state(legacy=False)}
    else:
        # `spawn` draws on the seed sequence, not on the state.
        seeds = getattr(generator.bit_generator.seed_seq, "state", None)
        node = {"type": "Generator", "state": generator.bit_generator.state, "seeds": seeds}
    if node["state"]["bit_generator"] not in _ALGORITHMS:
        raise UnkeepableError(generator)
    return _plain(node)


def _plain(state: Any) -> Any:
    if isinstance(state, dict):
        return {key: _plain(part) for key, part in state.items()}
    if isinstance(state, np.ndarray | np.generic):
        state = state.tolist()
    is_several = isinstance(state, list | tuple | range)
    return [_plain(part) for part in state] if is_several else write_value(state)


def read_generator(node: Node) -> np.random.Generator | np.random.RandomState:
    state, seeds = node["state"], node.get("seeds")
    # NumPy would index its buffers with these unchecked.
    is_inside = 0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4
    require(is_inside, "a random generator's position is out of range")
    if seeds is not None:
        require(seeds["pool_size"] <= _LARGEST_POOL, "a random generator's pool is too large")
        seeds = np.random.SeedSequence(**seeds)
    bits = _ALGORITHMS[state["bit_generator"]](seeds)
    if node["type"] == "Generator":
        bits.state = state
        return np.random.Generator(bits)
    legacy = np.random.RandomState(bits)
    legacy.set_state(state)
    return legacy
