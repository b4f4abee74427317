"""The texts and numbers that a database may hold for a column's known values."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gpucat.codebook.columns import CategoryColumn, TickBoxColumn
from gpucat.codebook.matching import plain_text
from gpucat.errors import InputError
from gpucat.readers.values import DURATION, MOMENT, NUMBER, meaning

_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def is_storable(text: str) -> bool:
    return not _UNSTORABLE.search(text)


def known_values(column: CategoryColumn) -> list[Any]:
    """The categories, and whatever else the column reads as one of them."""
    values = column.values.tolist()
    if isinstance(column, TickBoxColumn):
        values += [*column.ticked, *column.unticked, 0, 1]
    values += [code for code, _ in column.matching.codes] if column.matching else []
    if any(meaning(value)[0] == DURATION and not isinstance(value, str) for value in values):
        raise InputError(
            f"Cannot write SQL for column {column.name!r}: its categories are lengths of time, "
            "which each database spells in its own way. Turn them into numbers, and fit again."
        )
    return values


def texts_of(values: Iterable[Any]) -> list[str]:
    return [*filter(is_storable, dict.fromkeys(t for value in values for t in _spellings(value)))]


def numbers_of(values: Iterable[Any]) -> list[float]:
    """A fraction may have been through 32 bits. A huge whole number is matched by its text."""
    found: list[float] = []
    for kind, key in map(meaning, values):
        if kind == NUMBER and (isinstance(key, float) or abs(key) <= 2**53):
            found.append(float(key))
            if abs(key) < np.finfo(np.float32).max and key % 1:
                found += [float(np.float32(key)), float(str(np.float32(key)))]
    return list(dict.fromkeys(found))


def _spellings(value: Any) -> Iterator[str]:
    text = value.decode("utf-8", "backslashreplace") if isinstance(value, bytes) else str(value)
    yield text
    yield plain_text(text)
    yield unicodedata.normalize("NFD", plain_text(text))  # for SQLite, which cannot compose
    kind, key = meaning(value)
    if kind == MOMENT and isinstance(moment := np.datetime64(key, "us").item(), dt.datetime):
        if moment.time() == dt.time():
            yield moment.date().isoformat()
        for full in (moment.isoformat(" "), moment.isoformat("T")):
            for time in (full, full.rstrip("0") if moment.microsecond else full):
                yield from (time + zone for zone in ("", "Z", "+00", "+00:00"))
