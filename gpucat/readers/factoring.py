"""Columns of any library to ids and levels, as R's `factor` does.

Arrow is imported only when it is used, and pandas never.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import array_api_compat
import numpy as np

from gpucat.arrays import Array, Device, HostArray, id_type, is_out_of_memory, to_host
from gpucat.device import through_cupy
from gpucat.errors import InputError
from gpucat.readers.batch import Batch, ColumnGroup, Factors, narrowest, stack_columns
from gpucat.readers.values import objects

_MOST_RUNS = 8
_ARROW_ROWS = 20_000  # below this, importing Arrow costs more than its hashing saves
_PLAIN_INTEGERS = ("uint8", "int8", "int16", "int32", "int64")  # PyTorch only stores the others


def factor_matrix(matrix: HostArray) -> Batch:
    n_rows, n_columns = matrix.shape
    if (whole := _offset_ids(matrix, span=256)) is not None:
        return Batch(n_rows, [ColumnGroup(whole[0], range(n_columns), [whole[1]] * n_columns)])
    groups, factored = [], dict[int, Factors]()
    for start, stop in _runs_of_like_columns(matrix):
        if (run := _offset_ids(matrix[:, start:stop], span=256)) is not None:
            groups.append(ColumnGroup(run[0], range(start, stop), [run[1]] * (stop - start)))
        else:
            factored |= dict(enumerate(map(factor_column, _planes(matrix[:, start:stop])), start))
    return Batch(n_rows, groups + stack_columns(n_rows, factored))


def _runs_of_like_columns(matrix: HostArray) -> list[tuple[int, int]]:
    """Parts the columns that look like small whole numbers from the few others, if they are few."""
    edges = []
    if matrix.dtype.kind in "iuf" and not np.ma.isMaskedArray(matrix):
        some = matrix[:: len(matrix) // 256 + 1]
        is_small = ((some >= 0) & (some < 256) & (some == np.round(some))).all(axis=0)
        edges = (np.flatnonzero(is_small[1:] != is_small[:-1]) + 1).tolist()
    return list(pairwise([0, *(edges if len(edges) <= _MOST_RUNS else []), matrix.shape[1]]))


def _planes(matrix: HostArray) -> HostArray:
    """The transpose with contiguous rows, copied in strips that stay in the cache."""
    if matrix.strides[0] == matrix.itemsize or np.ma.isMaskedArray(matrix):
        return matrix.T
    planes = np.empty(matrix.shape[::-1], dtype=matrix.dtype)
    for start in range(0, len(matrix), 512):
        planes[:, start : start + 512] = matrix[start : start + 512].T
    return planes


def factor_column(values: HostArray) -> Factors:
    if isinstance(values, np.ma.MaskedArray):
        ids, levels = factor_column(np.asarray(values.data))
        return np.where(np.ma.getmaskarray(values), np.int64(len(levels)), ids), levels
    kind = values.dtype.kind
    if kind == "c":
        raise InputError("Complex data not supported. Split it into columns, or cast it to text.")
    if (direct := _offset_ids(values, span=min(2**16, max(256, len(values))))) is not None:
        return direct
    if len(values) >= _ARROW_ROWS and (hashed := _hash_with_arrow(values)) is not None:
        return hashed
    if kind in "iufmM":
        levels, ids = np.unique(values, return_inverse=True)
        return ids, objects(levels) if kind in "mM" else levels
    return factor_objects(values.tolist())


def factor_objects(values: list[Any]) -> Factors:
    try:
        ids = {value: index for index, value in enumerate(dict.fromkeys(values))}
    except TypeError as error:
        raise InputError(
            f"A cell holds several values ({error}). Give each cell one value, such as text."
        ) from None
    dtype = narrowest(len(ids))
    return np.fromiter(map(ids.__getitem__, values), dtype, len(values)), objects(ids)


def _offset_ids(values: HostArray, span: int) -> Factors | None:
    """Whole numbers within a short span need no hashing, and bytes need no copy."""
    dtype = values.dtype
    if np.ma.isMaskedArray(values) or not dtype.isnative:
        return None
    if dtype.kind == "b":
        return values.view(np.uint8), np.array([False, True])
    if dtype == "U1":
        if (letters := _offset_ids(values.view(np.uint32), span)) is None:
            return None
        return letters[0], objects(chr(point) if point else "" for point in letters[1].tolist())
    if dtype.kind not in "iuf":
        return None
    if dtype.kind != "f" and dtype.itemsize > 1 and _fit_in_bytes(values):
        ids = values.astype(np.uint8)
        return ids, np.arange(int(ids.max()) + 1).astype(dtype)
    high = values.max().item()
    low = 0 if dtype.kind == "u" and high < span else values.min().item()
    if not (high - low < span and abs(high) < 2**53):
        return None
    low = 0 if low >= 0 and high < 256 else int(low)
    levels = np.arange(low, int(high) + 1).astype(dtype)
    if low == 0 and dtype.itemsize == 1:
        return values.view(np.uint8), levels
    # Integers wrap round to the right id. Floats would round, so they are checked instead.
    shifted = values - dtype.type(low) if low else values
    ids = shifted.astype(narrowest(len(levels) - 1))
    if dtype.kind == "i" and dtype.itemsize < ids.itemsize:
        return None
    if dtype.kind == "f" and not np.array_equal(levels[ids] if low else ids, values):
        return None
    return ids, levels


def _fit_in_bytes(integers: HostArray) -> bool:
    """In one pass, where a minimum and a maximum would take two slower ones."""
    return 0 <= integers.flat[0] < 256 and 0 <= np.bitwise_or.reduce(integers, axis=None) < 256


def _hash_with_arrow(values: HostArray) -> Factors | None:
    import pyarrow as pa

    try:
        if values.dtype.kind in "OU":
            column = pa.array(values, from_pandas=True)
            is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
            return factor_arrow_column(column) if is_text else None
        if values.dtype.kind in "iuf":
            return factor_arrow_column(pa.array(values), try_offsets=False)
    except (pa.ArrowException, OverflowError, UnicodeError):
        pass  # mixed or unusual types: Python's own hashing takes anything
    return None


def factor_arrow(table: Any) -> Batch:
    """A record batch or table."""
    import pyarrow as pa

    factored = {}
    for index, (name, column) in enumerate(zip(table.schema.names, table.columns, strict=True)):
        if pa.types.is_nested(column.type):
            raise InputError(
                f"Column {name!r} holds several values in a cell ({column.type}). Exclude it, or "
                "split it into plain columns."
            )
        factored[index] = factor_arrow_column(column)
    return Batch(table.num_rows, stack_columns(table.num_rows, factored))


def factor_arrow_column(column: Any, *, try_offsets: bool = True) -> Factors:
    import pyarrow as pa

    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_integer(column.type) and not column.null_count and try_offsets:
        return factor_column(_buffer(column))
    if not pa.types.is_dictionary(column.type):
        try:
            column = column.dictionary_encode()
        except pa.ArrowNotImplementedError:
            return factor_objects(python_values(column))
    return dictionary_ids(column), _levels(column.dictionary)


def dictionary_ids(column: Any) -> HostArray:
    """A null is one past the last value."""
    ids, blank = _buffer(column.indices), np.int32(len(column.dictionary))
    return np.where(_validity(column), ids, blank) if column.null_count else ids


# Arrow's own `to_numpy` imports pandas, which would double the command's start-up time.
def _buffer(column: Any) -> HostArray:
    import pyarrow as pa

    kind = column.type
    letter = "f" if pa.types.is_floating(kind) else "i" if pa.types.is_signed_integer(kind) else "u"
    values = np.frombuffer(column.buffers()[1] or b"", dtype=f"{letter}{kind.bit_width // 8}")
    return values[column.offset : column.offset + len(column)]


def _validity(column: Any) -> HostArray:
    bits = np.frombuffer(column.buffers()[0], dtype=np.uint8)[column.offset // 8 :]
    skipped = column.offset % 8
    return np.unpackbits(bits, count=skipped + len(column), bitorder="little")[skipped:]


def _levels(dictionary: Any) -> HostArray:
    import pyarrow as pa

    kind = dictionary.type
    if not dictionary.null_count:
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            return _buffer(dictionary).copy()
        if pa.types.is_boolean(kind):
            return np.array(dictionary.to_pylist(), dtype=bool)
    return objects(python_values(dictionary))


def python_values(column: Any) -> list[Any]:
    """A moment or duration that Python cannot hold, such as a date past 9999, becomes text."""
    try:
        return column.to_pylist()
    except (OverflowError, ValueError):
        return [_python_value(scalar) for scalar in column]


def _python_value(scalar: Any) -> Any:
    import pyarrow as pa

    try:
        return scalar.as_py()
    except (OverflowError, ValueError):
        if not pa.types.is_temporal(scalar.type):
            raise
    if pa.types.is_date32(scalar.type):
        return str(np.datetime64(scalar.value, "D"))
    unit: Any = getattr(scalar.type, "unit", "ms")
    if pa.types.is_timestamp(scalar.type) or pa.types.is_date(scalar.type):
        return str(np.datetime64(scalar.value, unit))
    return f"{scalar.value} {unit}"


def factor_pandas(frame: Any) -> Batch:
    first, *others = frame.dtypes
    if isinstance(first, np.dtype) and first.kind in "biuf" and all(first == d for d in others):
        return factor_matrix(frame.to_numpy())
    factored = {}
    for index, (name, series) in enumerate(frame.items()):
        try:
            factored[index] = factor_series(series)
        except (InputError, NotImplementedError, TypeError) as error:
            raise InputError(f"Column {name!r}: {error}") from None
    return Batch(len(frame), stack_columns(len(frame), factored))


def factor_series(series: Any) -> Factors:
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind not in "mM":
        return factor_column(series.to_numpy())
    if dtype.name == "category":
        ids, distinct = series.array.codes, dtype.categories
    elif getattr(dtype, "storage", None) == "pyarrow":
        return factor_arrow_column(series.array.__arrow_array__())
    else:
        ids, distinct = series.factorize()
    is_plain = distinct.dtype.kind in "biuf"
    levels = np.array(distinct.tolist()) if is_plain else objects(distinct)
    return np.where(ids < 0, np.int32(len(levels)), ids) if ids.min() < 0 else ids, levels


def readable(matrix: Array) -> Array:
    """The user's matrix, ready for any thread to read."""
    if array_api_compat.is_torch_array(matrix):
        if matrix.is_meta:
            raise InputError(
                "The tensor is on the 'meta' device, so has no values. Pass a real one."
            )
        if str(matrix.layout) != "torch.strided":
            raise InputError("The tensor is sparse. Pass X.to_dense(), or a SciPy sparse matrix.")
        matrix = matrix.detach()
    home = Device.of(matrix)
    with home.active():  # waits for the caller's stream, which may still be writing it
        if (shared := through_cupy(home)) == home:
            return matrix
        if re.search("bfloat16|float8", str(matrix.dtype)):  # CuPy may not know them
            matrix = home.xp.astype(matrix, home.xp.float32)
        return shared.put(matrix)


def factor_on_device(matrix: Array) -> Batch:
    device = Device.of(matrix)
    if "complex" in str(matrix.dtype):
        raise InputError("Complex data not supported. Split it into real columns.")
    if device.has_float64:
        try:
            with device.active():
                return Batch(int(matrix.shape[0]), _column_groups(matrix, device))
        except Exception as error:
            if not is_out_of_memory(error):
                raise
    return factor_matrix(to_host(matrix))


def factor_gpu_columns(columns: Sequence[Array], device: Device) -> list[ColumnGroup]:
    """CuPy columns. Only those of many distinct values are sorted, each by itself."""
    from gpucat.readers.gpu_factoring import hashed_groups

    groups = hashed_groups(columns, device)
    others = set(range(len(columns))).difference(*(group.columns for group in groups))
    return groups + [_sorted_column(columns[j], j, device) for j in sorted(others)]


def _column_groups(matrix: Array, device: Device) -> list[ColumnGroup]:
    xp, columns = device.xp, range(matrix.shape[1])
    if device.is_cupy:
        if matrix.dtype not in (np.uint8, np.bool_):
            return factor_gpu_columns([matrix[:, column] for column in columns], device)
        levels = np.arange(256 if matrix.dtype == np.uint8 else 2).astype(matrix.dtype)
        return [ColumnGroup(matrix.view(np.uint8), columns, [levels] * len(columns))]
    if any(matrix.dtype == getattr(xp, name) for name in _PLAIN_INTEGERS):
        highest = int(xp.max(matrix))
        if highest < 2**8 - 1 and int(xp.min(matrix)) >= 0:  # they serve as ids, with no sorting
            levels = np.arange(highest + 1, dtype=to_host(matrix[:1, :1]).dtype)
            return [
                ColumnGroup(
                    xp.astype(matrix, xp.uint8, copy=False), columns, [levels] * len(columns)
                )
            ]
    return [_sorted_column(matrix[:, column], column, device) for column in columns]


def _sorted_column(values: Array, column: int, device: Device) -> ColumnGroup:
    xp, is_float = device.xp, "float" in str(values.dtype)
    wide = xp.astype(values, xp.float64 if is_float else xp.int64)
    levels = xp.sort(xp.unique_values(wide[~xp.isnan(wide)] if is_float else wide))
    ids = xp.searchsorted(levels, wide)
    n_levels = int(levels.shape[0])
    if is_float:
        ids = xp.where(xp.isnan(wide), n_levels, ids)
    shown = levels if is_float else xp.astype(levels, values.dtype)
    return ColumnGroup(
        xp.astype(ids[:, None], id_type(device, n_levels)), [column], [to_host(shown)]
    )
