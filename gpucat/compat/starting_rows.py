"""An array `init` in kmodes' convention, whose categories are ranks rather than values."""

from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.compat.encoding import Ranks, decoded
from gpucat.compat.errors import InputAssertionError, InputNotImplementedError, refusing_as
from gpucat.errors import InputError


def starting_rows(init: Any, k: int, n_numbers: int, ranks_by_column: Ranks) -> HostArray:
    """k rows in the table's own values: the numbers, then the categories."""
    # kmodes asserts on the one form that it takes, and knows no other.
    is_kmodes_form = isinstance(init, list) if n_numbers else hasattr(init, "__array__")
    with refusing_as(InputAssertionError if is_kmodes_form else InputNotImplementedError):
        return _rows(init, k, n_numbers, ranks_by_column)


def _rows(init: Any, k: int, n_numbers: int, ranks_by_column: Ranks) -> HostArray:
    if not n_numbers:
        return _categories(init, k, ranks_by_column)
    if not isinstance(init, list | tuple) or len(init) != 2:
        raise InputError(
            "init must be 'Cao', 'Huang', 'random' or a list of two arrays: the centroids' "
            "numbers, and the codes of their categories."
        )
    return np.hstack(
        [_part(init[0], k, n_numbers, "numbers"), _categories(init[1], k, ranks_by_column)]
    )


def _categories(given: Any, k: int, ranks_by_column: Ranks) -> HostArray:
    codes = _part(given, k, len(ranks_by_column), "codes")
    sizes = np.array([len(ranks) for ranks in ranks_by_column])
    for row, column in np.argwhere((codes < 0) | (codes >= sizes) | (codes % 1 != 0)):
        raise InputError(
            f"init, row {row}: {codes[row, column]:g} is no code of categorical column {column}. "
            f"Give a value's rank in its sorted column, from 0 to {sizes[column] - 1}."
        )
    return decoded(codes.astype(np.intp), ranks_by_column)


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
