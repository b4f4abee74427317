"""When two cells hold the same value, though they were typed or stored in different ways."""

import unicodedata
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.readers.values import meaning

# Only the full-width forms of ASCII: Unicode's own NFKC would also turn 10² into 102.
NARROW = {point: point - 0xFEE0 for point in range(0xFF01, 0xFF5F)} | {0x3000: 32, 0xA0: 32}
_LARGEST_SINGLE = 1e38


def plain_text(text: str) -> str:
    """Drop the spaces round a text, and spell each of its letters in one way."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(NARROW)
    return text.strip()


def match_key(value: Any, merge_case: bool = False) -> Hashable:
    """Equal for 7, 7.0 and "07"; for True and "TRUE"; and for a fraction in 32 and in 64 bits."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    if isinstance(value, str):
        value = plain_text(value.casefold() if merge_case else value)
    kind, key = meaning(value)
    if kind == 0 and abs(key) < _LARGEST_SINGLE and key % 1:
        return kind, float(np.float32(key))
    return (kind, key) if key != "" else (kind, value)  # each spelling of missing is its own


@dataclass(frozen=True)
class Matching:
    """What a column knows about its cells, beyond its categories.

    `blanks` are read as missing. `codes` pairs each code of a statistics file with its label,
    for new rows that come as codes. `span` is the lowest and highest number that the fit saw.
    """

    blanks: tuple[Any, ...] = ()
    codes: tuple[tuple[Any, str], ...] = ()
    span: tuple[float, float] | None = None

    @cached_property
    def blank_keys(self) -> frozenset[Hashable]:
        return frozenset(map(match_key, self.blanks))

    def are_blanks(self, values: HostArray) -> HostArray:
        return are_among(values, self.blank_keys)


def keys_of(values: Iterable[Any]) -> frozenset[Hashable]:
    return frozenset(map(match_key, values))


def are_among(values: HostArray, keys: frozenset[Any]) -> HostArray:
    """Mark the values whose `match_key` is one of these."""
    if not keys:
        return np.zeros(len(values), dtype=bool)
    if values.dtype == object:
        return np.fromiter((match_key(v) in keys for v in values.tolist()), bool, len(values))
    numbers = np.array([key for kind, key in keys if kind == 0], dtype=np.float64)
    if values.dtype.kind != "f":
        return np.isin(values, numbers)
    with np.errstate(over="ignore"):
        return np.isin(np.where(np.floor(values) != values, values.astype("f4"), values), numbers)
