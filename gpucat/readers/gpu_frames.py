"""The columns of a cuDF frame to ids, on its GPU. Only each column's distinct values leave it."""

from typing import Any

import numpy as np

from gpucat.arrays import Array, Device, HostArray, is_out_of_memory
from gpucat.device import import_cupy
from gpucat.errors import InputError
from gpucat.readers.batch import Batch, ColumnGroup
from gpucat.readers.factoring import factor_gpu_columns, factor_pandas, factor_series
from gpucat.readers.values import objects


def factor_cudf(frame: Any, device: Device) -> Batch:
    try:
        with device.active():
            cells, meanings = zip(*(_cells(frame, name) for name in frame.columns), strict=True)
            groups = factor_gpu_columns(cells, device)
        return Batch(len(frame), [_in_own_values(group, meanings) for group in groups])
    except Exception as error:
        if not is_out_of_memory(error):
            raise
    return factor_pandas(frame.to_pandas())


def _cells(frame: Any, name: Any) -> tuple[Array, HostArray | None]:
    """Plain numbers as they are. Anything else as cuDF's codes, and the value of each code."""
    series = frame[name]
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf" and not series.null_count:
        return series.to_cupy(), None
    try:
        codes, distinct = series.factorize()
        ids, levels = (
            factor_series(distinct.to_pandas().to_series()) if len(distinct) else ([], objects([]))
        )
    except (InputError, NotImplementedError, TypeError) as error:
        raise InputError(f"Column {name!r}: {error}") from None
    return import_cupy().asarray(codes), levels[ids]


def _in_own_values(group: ColumnGroup, meanings: tuple[HostArray | None, ...]) -> ColumnGroup:
    levels = []
    for column, codes in zip(group.columns, group.levels, strict=True):
        if (values := meanings[column]) is None:
            levels.append(codes)
        elif codes[0] < 0:  # a null
            levels.append(objects([None, *values[codes[1:]].tolist()]))
        else:
            levels.append(values[codes])
    return ColumnGroup(group.ids, group.columns, levels)
