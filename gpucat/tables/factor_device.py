"""Matrices of other array-API libraries to ids, without leaving their device."""

from gpucat.arrays import Array, Place, to_host
from gpucat.errors import InputError
from gpucat.tables.batch import Batch, Slab

_SIGNED_TYPES = {"uint8": 2**8, "int16": 2**15, "int32": 2**31}


def id_type(place: Place, largest: int) -> object:
    """The narrowest type for ids that every library can do arithmetic on."""
    name = next(name for name, limit in _SIGNED_TYPES.items() if largest < limit)
    return getattr(place.xp, name)


def factor_on_device(matrix: Array) -> Batch:
    place = Place.of(matrix)
    xp = place.xp
    if xp.isdtype(matrix.dtype, "complex floating"):
        raise InputError("Complex data not supported. Split it into real columns.")
    slabs = []
    for column in range(matrix.shape[1]):
        values = matrix[:, column]
        is_float = xp.isdtype(values.dtype, "real floating")
        wide = xp.astype(values, xp.float64 if is_float else xp.int64)
        levels = xp.sort(xp.unique_values(wide[~xp.isnan(wide)] if is_float else wide))
        ids = xp.searchsorted(levels, wide)
        n_levels = int(levels.shape[0])
        if is_float:
            ids = xp.where(xp.isnan(wide), n_levels, ids)
        ids = xp.astype(ids[:, None], id_type(place, n_levels))
        shown = levels if is_float else xp.astype(levels, values.dtype)
        slabs.append(Slab(ids, [column], [to_host(shown)]))
    return Batch(int(matrix.shape[0]), slabs)
