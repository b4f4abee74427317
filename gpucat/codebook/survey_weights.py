"""Reading the column of survey weights."""

from collections.abc import Iterable

import numpy as np

from gpucat.arrays import Device, HostArray, to_host
from gpucat.codebook.numbers import infer_notation
from gpucat.errors import InputError
from gpucat.readers.batch import LazyBatch
from gpucat.readers.values import as_numbers, is_missing


def weights_in(column: int, name: str, lazy: LazyBatch, first_row: int) -> HostArray:
    """The numbers of one column of a batch. Every row must have one, or it would be dropped."""
    group, index = next((g, i) for found, g, i in lazy.fetch().columns() if found == column)
    levels = group.levels[index]
    with Device.of(group.ids).active():
        ids = to_host(group.ids[:, index])
    weights = np.append(as_numbers(infer_notation(levels).read(levels)), np.nan)[ids]
    for row in np.flatnonzero(~(weights >= 0))[:1].tolist():
        value = [*levels.tolist(), None][ids[row]]
        raise InputError(
            f"The weight {name!r} is {'blank' if is_missing(value) else repr(value)} in row "
            f"{first_row + row + 1:,}. Give every row a number of 0 or more; with 0, a row gets a "
            "cluster but does not shape it."
        )
    return weights


def scaled_weights(
    name: str, parts: Iterable[HostArray], scale: float | None
) -> tuple[HostArray, float]:
    """The weights divided by the scale, and that scale. By default, the positive ones' mean."""
    weights = np.concat(list(parts))
    if not weights.any():
        raise InputError(f"The weight {name!r} is 0 in every row. Name another column.")
    scale = scale or float((weights[weights > 0] / weights.max()).mean() * weights.max())
    # Coarsely enough that the same weights in other units give the very same numbers.
    return np.rint(weights / scale * 2**20) / 2**20, scale
