"""Numbers however they are typed: with a unit, a currency code or a decimal comma."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from gpucat.arrays import HostArray
from gpucat.readers.values import as_amount, looks_blank, objects

_CURRENCIES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|BRL|MXN|ZAR|SEK|NOK|DKK|PLN|CZK|HUF|RUB|"
    r"TRY|KRW|ILS|AED|NGN|KES|IDR|THB|PHP|Rs\.?|Rp|RM|[Kk]r\.?|Fr\.|[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₦]"
)
_TYPED = re.compile(
    rf"(?P<open>\(?)(?P<sign>[-+\u2212]?)(?:(?P<before>{_CURRENCIES})\s?)?(?P<late_sign>-?)"
    r"(?P<digits>[0-9](?:[0-9.,'\s]*[0-9])?|[.,][0-9]+)\s?"
    r"(?P<after>(?:[^\W\d_]|[/%‰°$€£¥₹₩₽₺₪])[^0-9,;()]{0,19}[23]?)?(?P<close>\)?)"
)
_WITH_POINT = re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[,'\s][0-9]{3})+)(?:\.[0-9]+)?")
_WITH_COMMA = re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[.'\s][0-9]{3})+)(?:,[0-9]+)?")
_BARE = re.compile(r"[-+]?[0-9]*\.?[0-9]*")
_MOST_TEXTS_SEEN = 2000
_MOST_OTHER_TEXTS = 5


@dataclass(frozen=True)
class Notation:
    """The `unit` that stands beside a column's numbers, and their `decimal` mark.

    A bare number with a point is never read in any other way. Readers write their numbers so,
    whatever mark the file used.
    """

    unit: str | None = None
    decimal: str | None = None

    def read(self, values: HostArray) -> HostArray:
        """Replace each text that spells a number in this notation by that number."""
        if values.dtype != object or not (self.unit or self.decimal):
            return values
        return objects(map(self._read, values.tolist()))

    def has_other_unit(self, value: Any) -> bool:
        found = _typed(value.strip()) if self.unit and isinstance(value, str) else None
        return found is not None and _unit(found) not in (None, _singular(self.unit))

    def _read(self, value: Any) -> Any:
        if not isinstance(value, str) or _BARE.fullmatch(text := value.strip()):
            return value
        if not (found := _typed(text)) or _unit(found) not in (None, _singular(self.unit)):
            return value
        digits, is_comma = found["digits"], self.decimal == ","
        if not (_WITH_COMMA if is_comma else _WITH_POINT).fullmatch(digits):
            return value
        whole, _, fraction = digits.partition("," if is_comma else ".")
        size = float(f"0{re.sub('[^0-9]', '', whole)}.{fraction}")
        is_negative = found["open"] or found["late_sign"] or found["sign"] in ("-", "\u2212")
        return -size if is_negative else size


def infer_notation(values: HostArray) -> Notation:
    """The one unit and mark that nearly all texts share. A column of other text has neither."""
    if values.dtype != object:
        return Notation()
    typed, n_others = [], 0
    for value in values[:: len(values) // _MOST_TEXTS_SEEN + 1].tolist():
        if isinstance(value, str) and not looks_blank(value):
            if found := _typed(value.strip()):
                typed.append(found)
            elif (n_others := n_others + (as_amount(value) is None)) > _MOST_OTHER_TEXTS:
                return Notation()
    marked = [found for found in typed if not _BARE.fullmatch(found[0])]
    units = Counter(filter(None, map(_unit, marked)))
    unit = min(units, key=lambda name: (-units[name], name), default=None)
    if len(marked) <= n_others or units.total() - units[unit or ""] > _MOST_OTHER_TEXTS:
        return Notation()
    digits = [found["digits"] for found in marked]
    needs_comma = sum(
        not _WITH_POINT.fullmatch(d) and bool(_WITH_COMMA.fullmatch(d)) for d in digits
    )
    needs_point = sum(
        not _WITH_COMMA.fullmatch(d) and bool(_WITH_POINT.fullmatch(d)) for d in digits
    )
    is_money = unit is not None and re.fullmatch(_CURRENCIES, unit.upper())
    if needs_comma and needs_point:  # both marks are in use, so each cell speaks for itself
        return Notation(unit) if all(as_amount(f[0]) is None for f in marked) else Notation()
    # Money has two decimals at most, so in 1.200 € the point marks thousands.
    if needs_comma or (is_money and not needs_point and any("." in d for d in digits)):
        return Notation(unit, ",")
    return Notation(unit, ".")


def _typed(text: str) -> re.Match[str] | None:
    found = _TYPED.fullmatch(text)
    return found if found and bool(found["open"]) == bool(found["close"]) else None


def _unit(found: re.Match[str]) -> str | None:
    return _singular(" ".join(filter(None, (found["before"], found["after"]))))


def _singular(unit: str | None) -> str | None:
    """So that "1 year" and "2 Years" agree."""
    return re.sub(r"(?<=[a-z]{2})s?\.?$", "", unit.strip().casefold()) if unit else None
