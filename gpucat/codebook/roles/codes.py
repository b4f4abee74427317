"""Whole numbers that are no amounts: serial numbers, and codes such as postcodes."""

import re

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.draft import Draft
from gpucat.codebook.prepare import are_codes
from gpucat.codebook.roles.names import words_of
from gpucat.readers.values import as_numbers

_SERIAL_NAME = re.compile(
    r".*\b(no|nr|num|number|\w*nummer|seed|ref|reference|phone|record|respid|caseid|#)"
    r"|#|(.* )?account"
)
_CODE_NAME = re.compile(
    r".*\b(zip|zipcode|postal|postcode|plz|cep|pincode|fips|naics|isco|sku)\b.*"
)
_FEWEST_SERIALS = 33
_NARROW_RANGE = 0.1  # of the largest number
_LONG_SERIAL, _SHORTEST_POSTCODE, _LONGEST_POSTCODE = 7, 4, 6  # digits
_LARGEST_STEP = 100


def why_serial(draft: Draft, numbers: HostArray) -> str | None:
    """The evidence that whole numbers, which all differ, only tell the rows apart."""
    whole = _whole(numbers)
    if whole is None or draft.n_distinct < max(_FEWEST_SERIALS, 0.99 * draft.n_filled):
        return None
    low, high = whole.min(), whole.max()
    if _SERIAL_NAME.fullmatch(words_of(draft.name)):
        return "its whole numbers all differ, and its name says so"
    if draft.notation.unit or low < 0:
        return None
    if low >= 1000 and high - low < _NARROW_RANGE * high:
        return "its whole numbers all differ, within a narrow range"
    if not _is_even(whole):
        return None
    if _digits(low) == _digits(high) >= _LONG_SERIAL:
        return f"its numbers all differ, and all have {_digits(low)} digits"
    steps = np.diff(draft.sample.per_row(as_numbers(draft.sample.levels)))
    rises = (steps > 0).all() and steps.min() < steps.max()
    is_serial = rises and high - low < _LARGEST_STEP * draft.n_distinct
    return "its whole numbers rise in small steps from row to row" if is_serial else None


def why_codes(draft: Draft, numbers: HostArray) -> str | None:
    """The evidence that many whole numbers name things, so that ranges of them mean nothing."""
    if (whole := _whole(numbers)) is None or draft.notation.unit:
        return None
    low, high, digits = whole.min(), whole.max(), _digits(whole.max())
    is_postcode_size = _SHORTEST_POSTCODE <= digits <= _LONGEST_POSTCODE and _digits(low) == digits
    is_round = np.isin(whole % 10, (0, 5, 9)).mean() > 0.6  # as prices and stated amounts are
    if is_postcode_size and low > 0 and not is_round and 2 * draft.n_distinct <= draft.n_filled:
        # Amounts that repeat so often would fill their range, and it would be a wide one.
        is_sparse = high - low > 20 * draft.n_distinct
        if is_sparse or (digits > _SHORTEST_POSTCODE and high - low < 0.05 * high):
            return f"its {digits}-digit numbers recur, as postcodes do"
    is_named = are_codes(draft.name, whole) or _CODE_NAME.fullmatch(words_of(draft.name))
    return "its name says that the numbers are codes" if is_named else None


def _whole(numbers: HostArray) -> HostArray | None:
    known = numbers[~np.isnan(numbers)]
    return None if (known % 1).any() else known


def _digits(number: float) -> int:
    return len(str(abs(int(number))))


def _is_even(whole: HostArray) -> bool:
    """Whether the numbers spread evenly over their range, by Kolmogorov's test. Amounts bunch."""
    places = (np.sort(whole) - whole.min()) / np.ptp(whole)
    gap = np.abs(places - np.linspace(0, 1, len(places))).max()
    return bool(gap < max(0.03, 1.8 / len(places) ** 0.5))
