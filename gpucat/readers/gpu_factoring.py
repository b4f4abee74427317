"""Columns on a GPU to ids there, in two launches for all of them, whatever their types."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby

import numpy as np

from gpucat.arrays import Array, Device, HostArray, is_out_of_memory, to_host
from gpucat.device import first_line, import_cupy, warn_of_fallback
from gpucat.gpu_module import GpuModule, source_of
from gpucat.native.library import kernel_choice
from gpucat.readers.batch import ColumnGroup

_PLACES = 256
# The one value that cannot be hashed: as a float a signalling NaN, and as an integer above 2^62.
_SALT = np.uint64(0x7FF4_6770_7563_6174)


def source() -> str:
    return source_of("gpucat.readers", "factor.cu")


def hashed_groups(columns: Sequence[Array], device: Device) -> list[ColumnGroup]:
    """Groups for those of some CuPy columns that hold at most 256 distinct values."""
    if kernel_choice() == "portable" or (module := _module(device)) is None:
        return []
    cupy, n_rows = import_cupy(), len(columns[0])
    shape = {"n_columns": len(columns), "n_rows": n_rows}
    layout = np.array([(c.data.ptr, c.strides[0], c.itemsize) for c in columns], np.int64)
    keys = cupy.zeros((len(columns), _PLACES + 1), np.uint64)
    ids = cupy.empty((len(columns), n_rows), np.uint8)
    module.launch(
        "place_values", columns=device.put(layout), salt=_SALT, keys=keys, ids=ids, **shape
    )

    found, ranks = to_host(keys), np.zeros((len(columns), _PLACES), np.uint8)
    levels = [
        _ranked(own[:-1], c.dtype, r) for own, c, r in zip(found, columns, ranks, strict=True)
    ]
    module.launch("renumber", ranks=device.put(ranks), ids=ids, **shape)
    runs = groupby(range(len(columns)), key=lambda column: not found[column, -1])
    spans = [list(run) for is_whole, run in runs if is_whole]
    return [ColumnGroup(ids[s[0] : s[-1] + 1].T, s, levels[s[0] : s[-1] + 1]) for s in spans]


def _ranked(keys: HostArray, dtype: np.dtype, ranks: HostArray) -> HostArray:
    """A column's levels in order. `ranks` is filled with the id that each place stands for."""
    [places] = keys.nonzero()
    values = (keys[places] ^ _SALT).astype(f"u{dtype.itemsize}").view(dtype)
    if dtype.kind not in "biuf":  # such as bfloat16
        values = values.astype(np.float32)
    levels = np.unique(values[values == values])
    ranks[places] = np.searchsorted(levels, values)  # NaN goes last, which is missing
    return levels


@cache
def _module(device: Device) -> GpuModule | None:
    try:
        return GpuModule.compile(source(), device)
    except Exception as error:
        if is_out_of_memory(error):
            raise
        warn_of_fallback(
            f"The CUDA kernel that reads columns cannot be used on {device.name} "
            f"({first_line(error)}), so they are sorted one by one, with the same result."
        )
        return None
