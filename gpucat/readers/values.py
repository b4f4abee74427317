"""What single values mean: which are missing, which are numbers, and how they sort."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gpucat.arrays import HostArray

_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_PLAIN_MARKS = re.compile(r"[0-9+.eE -]*")
_LONG_EXPONENT = re.compile(r"[eE][+-]?[0-9]{4}")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width digits and marks
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")
_PERCENTAGE = re.compile(r"([+-]?[0-9]+([.,][0-9]+)?)\s?%")
_MONEY = re.compile(
    r"(?P<sign>[+-]?)(?P<before>[$€£¥₹]?)\s?(?P<late_sign>-?)"
    r"(?P<whole>[0-9]+|[1-9][0-9]{0,2}([,.'\s][0-9]{3})+)([.,](?P<cents>[0-9]{1,2}))?"
    r"\s?(?P<after>[$€£¥₹]?)"
)
_PADDED_CODE = re.compile(r"0[0-9]+")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
MISSING = frozenset(
    {"", "?", "NA", "N/A", "n/a", "N/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NAN", "NULL", "null"}
    | {"\\N"}
)
"""The texts that stand for a missing value."""
# These sort among other text. The order of categories breaks ties, so it must never change.
NUMBER, MOMENT, DURATION, _TEXT, _BLANK = range(5)  # the kinds of `meaning`, as they sort
_SORTED_AS_TEXT = frozenset({"N/a", "#N/A", "#NA", "<NA>", "NAN", "\\N"})


def objects(values: Iterable[Any]) -> HostArray:
    """A flat object array, even if the values are tuples."""
    return np.fromiter(values, dtype=object)


def is_missing(value: Any) -> bool:
    if type(value) is str:
        return False
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def missing_mask(values: HostArray) -> HostArray:
    if values.dtype != object:
        return values != values
    if {str}.issuperset(map(type, items := values.tolist())):
        return np.zeros(len(values), bool)
    return np.fromiter(map(is_missing, items), dtype=bool, count=len(values))


def looks_blank(value: Any) -> bool:
    """Text that a file reader would have taken as missing."""
    return isinstance(value, str) and value.strip() in MISSING


def looked_blank_in_format_1(value: Any) -> bool:
    """Models of that format must go on predicting as they did."""
    return looks_blank(value) and value.strip() not in _SORTED_AS_TEXT


def is_padded_code(value: Any) -> bool:
    return isinstance(value, str) and _PADDED_CODE.fullmatch(value) is not None


def as_number(value: Any) -> Any:
    """The number that a value is or spells, or None."""
    if isinstance(value, str):
        text = value.strip()
        if _INTEGER.fullmatch(text):
            return int(text)
        return float(text) if _NUMBER.fullmatch(text) else None
    if isinstance(value, np.timedelta64):
        return None
    if isinstance(value, Decimal):
        return float(value)
    return value if isinstance(value, Real) else None


def as_amount(value: Any) -> Any:
    """As `as_number`, but also for text such as "52,000", "$4.50", "1.200 €" and "45%"."""
    if (number := as_number(value)) is not None or not isinstance(value, str):
        return number
    text = value.strip()
    if not text.isascii() and (narrow := text.translate(_NARROW)) != text:
        return as_amount(narrow)
    if _GROUPED.fullmatch(text):
        return float(text.replace(",", ""))
    if share := _PERCENTAGE.fullmatch(text):
        return float(share[1].replace(",", "."))
    if (money := _MONEY.fullmatch(text)) and (money["before"] or money["after"]):
        size = float(f"{re.sub('[^0-9]', '', money['whole'])}.{money['cents'] or 0}")
        return -size if "-" in (money["sign"], money["late_sign"]) else size
    return None


def as_numbers(values: HostArray) -> HostArray:
    """Floats, with NaN for whatever is not a finite number or amount."""
    if values.dtype == object:
        values = _parsed(values)
    numbers = values.astype(np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _parsed(values: HostArray) -> HostArray:
    # Text that has only the marks of plain numbers needs no look at each value.
    with suppress(TypeError, ValueError):
        text = " ".join(value for value in values.tolist() if value is not None)
        if _PLAIN_MARKS.fullmatch(text) and not _LONG_EXPONENT.search(text):
            return values.astype(np.float64)
    amounts = [as_amount(value) for value in values]
    try:
        return np.array(amounts, dtype=np.float64)
    except OverflowError:  # a whole number beyond the floats
        return np.array([a if abs(a or 0) < 1e308 else None for a in amounts], float)


def _as_moment(value: Any) -> np.datetime64 | None:
    if isinstance(value, str) and _ISO_DATE.match(value):
        try:
            value = dt.datetime.fromisoformat(value)
        except ValueError:
            return None
    if isinstance(value, dt.datetime) and value.tzinfo is not None:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    if isinstance(value, dt.date | np.datetime64):
        return np.datetime64(value).astype("M8[us]")
    return None


def meaning(value: Any) -> tuple[int, Any]:
    """A value apart from how it was stored, so that 7, 7.0 and "7" agree.

    Meanings sort as numbers by value, then moments, durations, text and blank-looking text.
    """
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    if isinstance(value, np.bool_):
        value = bool(value)
    if isinstance(value, str) and value.lower() in ("true", "false"):
        value = value.lower() == "true"
    if (number := as_number(value)) is not None:
        return NUMBER, number
    if (moment := _as_moment(value)) is not None:
        return MOMENT, int(moment.astype(np.int64))
    if isinstance(value, dt.timedelta | np.timedelta64):
        return DURATION, int(np.timedelta64(value).astype("m8[us]").astype(np.int64))
    text = str(value).strip()
    return (_BLANK, "") if looks_blank(value) and text not in _SORTED_AS_TEXT else (_TEXT, text)


def sort_order(values: HostArray) -> list[int]:
    """An order for mixed values that is the same however the table was stored."""
    keys = [(*meaning(value), str(value), type(value).__name__) for value in values]
    return sorted(range(len(keys)), key=keys.__getitem__)


def typed_numbers(texts: HostArray) -> HostArray:
    """Text from a file as numbers, if every value would still print as it was typed."""
    for kind in (int, float):
        try:
            numbers = np.array([kind(text) for text in texts], dtype=kind)
        except (ValueError, OverflowError, TypeError):
            continue
        as_typed = [str(number) for number in numbers.tolist()] == texts.tolist()
        if as_typed and np.isfinite(numbers).all() and (numbers[1:] > numbers[:-1]).all():
            return numbers
    return texts
