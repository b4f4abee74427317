"""A start with codes that the table lacks. They match no row, and have no value to pass on."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.compat.slow_path import Measure, Points, updated
from gpucat.compat.util.dissim import euclidean_dissim, matching_dissim


def without_absent_codes(
    start: Points, rows: Points, weights: HostArray, measure: Measure | None, gamma: float
) -> Points:
    """The start itself if it has none, or else the centroids of the rows that it attracts."""
    counts = weights > 0  # A row without weight is absent, and so are values that only it holds.
    columns = zip(start.codes.T, rows.codes.T, strict=True)
    is_held = np.column_stack([np.isin(wanted, held[counts]) for wanted, held in columns])
    if is_held.all():
        return start
    numbers = np.ma.masked_invalid(rows.numbers[counts])
    means = np.ma.filled(np.ma.average(numbers, axis=0, weights=weights[counts]), 0)
    rows = Points(np.where(numbers.mask, means, numbers.data), rows.codes[counts])
    labels, costs = measure.nearest(rows, start) if measure else _nearest(rows, start, gamma)
    if_empty = Points(start.numbers, np.where(is_held, start.codes, rows.codes[0]))
    return updated(if_empty, rows, weights[counts], labels, costs)[0]


def _nearest(rows: Points, start: Points, gamma: float) -> tuple[HostArray, HostArray]:
    """As `Measure.nearest`, with a call for each centroid in place of each row."""
    costs = np.array(
        [
            euclidean_dissim(rows.numbers, numbers) + gamma * matching_dissim(rows.codes, codes)
            for numbers, codes in zip(start.numbers, start.codes, strict=True)
        ]
    )
    return costs.argmin(axis=0), costs.min(axis=0)
