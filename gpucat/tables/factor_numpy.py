"""NumPy columns and matrices to ids."""

from itertools import pairwise
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.errors import InputError
from gpucat.tables.batch import Batch, Factors, Slab, narrowest, stack_columns
from gpucat.tables.values import objects

_MOST_RUNS = 8
_ARROW_ROWS = 20_000  # below this, importing Arrow costs more than its hashing saves


def factor_matrix(matrix: HostArray) -> Batch:
    n_rows, n_columns = matrix.shape
    if (whole := _offset_ids(matrix, span=256)) is not None:
        return Batch(n_rows, [Slab(whole[0], range(n_columns), [whole[1]] * n_columns)])
    slabs, factored = [], dict[int, Factors]()
    for start, stop in _runs_of_like_columns(matrix):
        if (run := _offset_ids(matrix[:, start:stop], span=256)) is not None:
            slabs.append(Slab(run[0], range(start, stop), [run[1]] * (stop - start)))
        else:
            factored |= dict(enumerate(map(factor_column, _planes(matrix[:, start:stop])), start))
    return Batch(n_rows, slabs + stack_columns(n_rows, factored))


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


def _hash_with_arrow(values: HostArray) -> Factors | None:
    import pyarrow as pa

    from gpucat.tables.factor_arrow import factor_arrow_column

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
