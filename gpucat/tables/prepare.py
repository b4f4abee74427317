"""What `prepare=True` does to a column: bin its numbers, or leave it out."""

import re
from itertools import pairwise

import numpy as np

from gpucat.arrays import HostArray
from gpucat.tables.columns import BinnedColumn
from gpucat.tables.values import as_number, as_numbers, is_padded_code, looks_blank, objects

MOST_PLAIN_VALUES = 32
_N_BINS = 5
_FEWEST_ROWS_TO_JUDGE = 12
_ID_NAME = re.compile(r"(?i:(^|[^a-z])(id|uuid|key|index|serial)$)|[a-z](Id|ID)$|^Unnamed: 0$")


def numbers_in(values: HostArray) -> HostArray | None:
    """The values as floats (NaN for blanks), or None if this is not a column of numbers."""
    if values.dtype == object:
        for value in values:
            is_number = as_number(value) is not None and not isinstance(value, bool)
            if is_padded_code(value) or not (is_number or looks_blank(value)):
                return None
    elif values.dtype.kind == "b":
        return None
    numbers = as_numbers(values)
    return numbers if not np.isnan(numbers).all() else None


def reason_to_leave_out(
    name: str, values: HostArray, weights: HostArray, numbers: HostArray | None,
    n_distinct: int, n_filled: float,
) -> str | None:  # fmt: skip
    """Why a column cannot help to group rows. `n_filled` counts its cells that hold a value.

    `values` may be only a sample of the distinct ones.
    """
    all_differ = n_distinct >= max(_FEWEST_ROWS_TO_JUDGE, 0.99 * n_filled)
    most_differ = all_differ or n_distinct > max(MOST_PLAIN_VALUES, n_filled / 2)
    if numbers is not None:
        whole = numbers[~np.isnan(numbers)]
        if not most_differ or (whole % 1).any():
            return None
        is_a_count_of_rows = all_differ and np.ptp(whole) < 1.5 * n_distinct
        return "an identifier" if is_a_count_of_rows or _ID_NAME.search(name) else None
    if n_distinct <= MOST_PLAIN_VALUES and not all_differ:
        return None
    is_prose = sum(str(value).count(" ") for value in values) >= 3 * len(values)
    mostly_said_once = np.median(weights) <= weights.min() and n_distinct > n_filled / 10
    if is_prose and (most_differ or mostly_said_once):
        return "free text"
    return "an identifier" if most_differ else None


def quantile_bins(
    name: str, position: int, numbers: HostArray, weights: HostArray, has_missing: bool
) -> BinnedColumn:
    known = ~np.isnan(numbers)
    distinct, ids = np.unique(numbers[known], return_inverse=True)
    lasts = last_of_each_bin(np.bincount(ids, weights[known]))
    # A bin ends after the value that fills it, unless that is the largest value.
    firsts = np.unique(np.clip(lasts + 1, 0, len(distinct) - 1))
    firsts = firsts[firsts > 0]
    spans = [(distinct[a], distinct[b - 1]) for a, b in pairwise([0, *firsts, len(distinct)])]
    return BinnedColumn(name, position, _span_names(spans), has_missing, edges=distinct[firsts])


def last_of_each_bin(weights: HostArray) -> HostArray:
    """Given the weights of ascending values, the one that fills each bin but the last."""
    below = np.cumsum(weights)
    return np.searchsorted(below, below[-1] * np.arange(1, _N_BINS) / _N_BINS)


def _span_names(spans: list[tuple[float, float]]) -> HostArray:
    """Such as "18 to 25", with as few digits as tell the ends apart."""
    ends = {end for span in spans for end in span}
    for digits in range(4, 18):
        text = {end: _spell(end, digits) for end in ends}
        if len(set(text.values())) == len(ends):
            break
    return objects(
        text[low] if low == high else f"{text[low]} to {text[high]}" for low, high in spans
    )


def _spell(number: float, digits: int) -> str:
    return f"{number:.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number:.{digits}g}"
