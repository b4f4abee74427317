"""pandas columns to ids."""

from typing import Any

import numpy as np

from gpucat.errors import InputError
from gpucat.tables.batch import Batch, Factors, stack_columns
from gpucat.tables.factor_numpy import factor_column, factor_matrix
from gpucat.tables.values import objects


def factor_pandas(frame: Any) -> Batch:
    first, *others = frame.dtypes
    if isinstance(first, np.dtype) and first.kind in "biuf" and all(first == d for d in others):
        return factor_matrix(frame.to_numpy())
    factored = {}
    for index, (name, series) in enumerate(frame.items()):
        try:
            factored[index] = _factor_series(series)
        except (InputError, NotImplementedError, TypeError) as error:
            raise InputError(f"Column {name!r}: {error}") from None
    return Batch(len(frame), stack_columns(len(frame), factored))


def _factor_series(series: Any) -> Factors:
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind not in "mM":
        return factor_column(series.to_numpy())
    if dtype.name == "category":
        ids, distinct = series.array.codes, dtype.categories
    elif getattr(dtype, "storage", None) == "pyarrow":
        from gpucat.tables.factor_arrow import factor_arrow_column

        return factor_arrow_column(series.array.__arrow_array__())
    else:
        ids, distinct = series.factorize()
    is_plain = distinct.dtype.kind in "biuf"
    levels = np.array(distinct.tolist()) if is_plain else objects(distinct)
    return np.where(ids < 0, np.int32(len(levels)), ids) if ids.min() < 0 else ids, levels
