"""The first look at a column: whether it holds numbers, and whether it can group rows at all."""

import datetime as dt
import re
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.readers.values import as_amount, as_numbers, is_padded_code, looks_blank

MOST_PLAIN_VALUES = 32
MOST_WORDS = 5
"""Answers such as "Prefer not to say" that a column of many numbers may also hold."""

_FEWEST_ROWS_TO_JUDGE = 12
_ID_NAME = re.compile(r"(?i:(^|[^a-z])(id|uuid|key|index|serial)$)|[a-z](Id|ID)$|^Unnamed: 0$")
_CODE_NAME = re.compile(r"(?i:((^|[^a-z])(code|zip)|zipcode|postcode)$)|[a-z]Code$")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}(T|\b)|([0-9]{1,2}[-/.]){2}[0-9]{4}\b"
    r"|([0-9]{1,2}/){2}[0-9]{2}\b|([0-9]{1,2}[-.]){2}[0-9]{2} [0-9]{1,2}:|[0-9]{1,2}:[0-9]{2}\b"
    rf"|([a-z]{{3,9}},? )?([0-9]{{1,2}}[- ]?{_MONTH}[- ,]*[0-9]{{2}}"
    rf"|{_MONTH} [0-9]{{1,2}},? [0-9]{{2}})",
    re.IGNORECASE,
)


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
