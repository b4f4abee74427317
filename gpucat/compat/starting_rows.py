"""An array `init` in kmodes' convention, whose categories are ranks rather than values."""

from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.compat.errors import InputAssertionError, InputNotImplementedError, refusing_as
from gpucat.compat.layout import Layout
from gpucat.compat.slow_path import Points
from gpucat.errors import InputError


def starting_rows(init: Any, k: int, layout: Layout) -> Points:
    # kmodes asserts on the one form that it takes, and knows no other.
    is_kmodes_form = isinstance(init, list) if layout.numeric else hasattr(init, "__array__")
    with refusing_as(InputAssertionError if is_kmodes_form else InputNotImplementedError):
        if layout.numeric and not (isinstance(init, list | tuple) and len(init) == 2):
            raise InputError(
                "init must be 'Cao', 'Huang', 'random' or a list of two arrays: the centroids' "
                "numbers, and the codes of their categories."
            )
        numbers, codes = init if layout.numeric else (np.empty((k, 0)), init)
        return Points(
            _part(numbers, k, len(layout.numeric), "numbers"),
            _codes(codes, k, len(layout.categorical)),
        )


def _codes(given: Any, k: int, width: int) -> HostArray:
    codes = _part(given, k, width, "codes")
    for row, column in np.argwhere(codes % 1 != 0):
        raise InputError(
            f"init, row {row}: {codes[row, column]:g} is no code of categorical column {column}. "
            "Give a whole number: a value's rank in its sorted column."
        )
    return codes.clip(-1, np.iinfo(np.int32).max).astype(np.int32)


def _part(given: Any, k: int, width: int, what: str) -> HostArray:
    try:
        part = np.asarray_chkfinite(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"init's {what} must be an array of finite numbers. To start from rows in the table's "
            "own values, use gpucat.KModes or gpucat.KPrototypes."
        ) from None
    part = part[:, None] if part.ndim == 1 else part
    if part.shape != (k, width):
        raise InputError(
            f"init's {what} have shape {part.shape}, but must have {k, width}: a row for each "
            "cluster, and a column for each of theirs in X."
        )
    return part
