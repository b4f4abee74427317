"""Matrices of other array-API libraries to ids, without leaving their device."""

import array_api_compat
import numpy as np

from gpucat.arrays import Array, Place, is_out_of_memory, to_host
from gpucat.errors import InputError
from gpucat.tables.batch import Batch, Slab
from gpucat.tables.factor_numpy import factor_matrix

_SIGNED_TYPES = {"uint8": 2**8, "int16": 2**15, "int32": 2**31}
_PLAIN_INTEGERS = ("uint8", "int8", "int16", "int32", "int64")  # PyTorch only stores the others


def id_type(place: Place, largest: int) -> object:
    """The narrowest type for ids that every library can do arithmetic on."""
    name = next(name for name, limit in _SIGNED_TYPES.items() if largest < limit)
    return getattr(place.xp, name)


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
    with Place.of(matrix).active():  # waits for the caller's stream, which may still be writing it
        return matrix


def factor_on_device(matrix: Array) -> Batch:
    place = Place.of(matrix)
    if place.xp.isdtype(matrix.dtype, "complex floating"):
        raise InputError("Complex data not supported. Split it into real columns.")
    if place.has_float64:
        try:
            with place.active():
                return Batch(int(matrix.shape[0]), _slabs(matrix, place))
        except Exception as error:
            if not is_out_of_memory(error):
                raise
    return factor_matrix(to_host(matrix))


def _slabs(matrix: Array, place: Place) -> list[Slab]:
    xp, columns = place.xp, range(matrix.shape[1])
    if any(matrix.dtype == getattr(xp, name) for name in _PLAIN_INTEGERS):
        highest = int(xp.max(matrix))
        if highest < 2**8 - 1 and int(xp.min(matrix)) >= 0:  # they serve as ids, with no sorting
            levels = np.arange(highest + 1, dtype=to_host(matrix[:1, :1]).dtype)
            return [Slab(xp.astype(matrix, xp.uint8, copy=False), columns, [levels] * len(columns))]
    return [_sorted_column(matrix, column, place) for column in columns]


def _sorted_column(matrix: Array, column: int, place: Place) -> Slab:
    xp, values = place.xp, matrix[:, column]
    is_float = xp.isdtype(values.dtype, "real floating")
    wide = xp.astype(values, xp.float64 if is_float else xp.int64)
    levels = xp.sort(xp.unique_values(wide[~xp.isnan(wide)] if is_float else wide))
    ids = xp.searchsorted(levels, wide)
    n_levels = int(levels.shape[0])
    if is_float:
        ids = xp.where(xp.isnan(wide), n_levels, ids)
    shown = levels if is_float else xp.astype(levels, values.dtype)
    return Slab(xp.astype(ids[:, None], id_type(place, n_levels)), [column], [to_host(shown)])
