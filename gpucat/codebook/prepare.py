"""What `prepare=True` does to a column: bin its numbers, or leave it out."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.readers.values import as_amount, as_numbers, is_padded_code, looks_blank, objects

MOST_PLAIN_VALUES = 32
MOST_WORDS = 5
"""Answers such as "Prefer not to say" that a column of many numbers may also hold."""

_N_BINS = 5
_FEWEST_ROWS_TO_JUDGE = 12
_ID_NAME = re.compile(r"(?i:(^|[^a-z])(id|uuid|key|index|serial)$)|[a-z](Id|ID)$|^Unnamed: 0$")
_CODE_NAME = re.compile(r"(?i:((^|[^a-z])(code|zip)|zipcode|postcode)$)|[a-z]Code$")
_DATE = re.compile(r"[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}(T|\b)|([0-9]{1,2}[-/.]){2}[0-9]{4}\b")


def is_word(value: Any) -> bool:
    return isinstance(value, str) and as_amount(value) is None and not looks_blank(value)


def rules_out_numbers(value: Any) -> bool:
    """Whether one such value shows that its column holds codes, flags or other things."""
    if isinstance(value, str):
        return is_padded_code(value)
    return isinstance(value, bool) or as_amount(value) is None


def numbers_in(values: HostArray, most_words: int = 0) -> HostArray | None:
    """The values as floats (NaN for blanks and words), or None if they are not numbers."""
    n_words = 0
    if values.dtype == object:
        for value in values:
            n_words += is_word(value)
            if n_words > most_words or rules_out_numbers(value):
                return None
    elif values.dtype.kind == "b":
        return None
    numbers = as_numbers(values)
    n_numbers = np.count_nonzero(~np.isnan(numbers))
    return numbers if n_numbers > (MOST_PLAIN_VALUES if n_words else 0) else None


def are_codes(name: str, numbers: HostArray) -> bool:
    """Whole numbers under a name such as `zip` or `store_id`, whose ranges mean nothing."""
    is_named_so = _ID_NAME.search(name) or _CODE_NAME.search(name)
    return bool(is_named_so) and not np.nansum(numbers % 1)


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
        return "an identifier" if is_a_count_of_rows or are_codes(name, whole) else None
    if n_distinct <= MOST_PLAIN_VALUES and not all_differ:
        return None
    if 2 * sum(map(_is_moment, values)) > len(values):
        return "a date or time"
    is_prose = sum(str(value).count(" ") for value in values) >= 3 * len(values)
    mostly_said_once = np.median(weights) <= weights.min() and n_distinct > n_filled / 10
    if is_prose and (most_differ or mostly_said_once):
        return "free text"
    return "an identifier" if most_differ else None


def _is_moment(value: Any) -> bool:
    if isinstance(value, str):
        return _DATE.match(value) is not None
    return isinstance(value, dt.date | dt.time | np.datetime64)


def quantile_bins(
    numbers: HostArray, weights: HostArray, words: Sequence[str]
) -> tuple[HostArray, HostArray]:
    """The names of the bins and then the words, and the lowest number of each bin but the first."""
    known = ~np.isnan(numbers)
    distinct, ids = np.unique(numbers[known], return_inverse=True)
    lasts = last_of_each_bin(np.bincount(ids, weights[known]))
    # A bin ends after the value that fills it, unless that is the largest value.
    firsts = np.unique(np.clip(lasts + 1, 0, len(distinct) - 1))
    firsts = firsts[firsts > 0]
    spans = [(distinct[a], distinct[b - 1]) for a, b in pairwise([0, *firsts, len(distinct)])]
    # A word that spells a bin's name belongs in that bin.
    return objects(dict.fromkeys([*_span_names(spans), *sorted(words)])), distinct[firsts]


def last_of_each_bin(weights: HostArray) -> HostArray:
    """Given the weights of ascending values, the one that fills each bin but the last."""
    below = np.cumsum(weights)
    return np.searchsorted(below, below[-1] * np.arange(1, _N_BINS) / _N_BINS)


def _span_names(spans: list[tuple[float, float]]) -> list[str]:
    """Such as "18 to 25", with as few digits as tell the ends apart."""
    ends = {end for span in spans for end in span}
    for digits in range(4, 18):
        text = {end: _spell(end, digits) for end in ends}
        if len(set(text.values())) == len(ends):
            break
    return [text[low] if low == high else f"{text[low]} to {text[high]}" for low, high in spans]


def _spell(number: float, digits: int) -> str:
    return f"{number:.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number:.{digits}g}"
