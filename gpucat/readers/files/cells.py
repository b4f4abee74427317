"""Cells of text: which are missing, how numbers are spelled, and their Arrow form."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from gpucat.readers.factoring import python_values

_FEWEST_JUDGED_BY_BYTES = 500
TEXT = pa.dictionary(pa.int32(), pa.string())
COMMA_NUMBER = re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[. \xa0\u202f]\d{3})+),\d+(?:[eE][+-]?\d+)?")
POINT_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:[. \xa0\u202f]\d{3})+")


class NumberStyle(NamedTuple):
    """Which values are numbers, and how to spell them with a point and no grouping."""

    pattern: re.Pattern[str]
    changes: dict[int, int | None]

    def respell(self, value: str) -> str:
        return value.translate(self.changes) if self.pattern.fullmatch(value) else value


class Given(Protocol):
    def __contains__(self, text: object) -> bool: ...
    def spells(self, text: str) -> bool: ...


DECIMAL_COMMAS = NumberStyle(COMMA_NUMBER, str.maketrans(",", ".", ". \xa0\u202f"))
DECIMAL_COMMAS_AND_GROUPS = DECIMAL_COMMAS._replace(
    pattern=re.compile(f"{COMMA_NUMBER.pattern}|{POINT_THOUSANDS.pattern}")
)
COMMA_GROUPS = NumberStyle(
    re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?"), str.maketrans("", "", ",")
)


def clean(
    column: pa.Array, missing: frozenset[str], given: Given, numbers: NumberStyle | None
) -> pa.Array:
    """Trim, make missing values null, and respell numbers. `given` are the user's missing ones."""
    if numbers is None and not given and _is_plainly_clean(column.dictionary, missing):
        return column
    typed = column.dictionary.to_pylist()
    values = [value.strip() for value in typed]
    if numbers is None and not given and values == typed and missing.isdisjoint(values):
        return column
    cleaned = [None if v in missing else numbers.respell(v) if numbers else v for v in values]
    if given:
        cleaned = [
            None if new in given or (new != old and given.spells(old)) else new
            for old, new in zip(values, cleaned, strict=True)
        ]
    return pa.DictionaryArray.from_arrays(column.indices, strings(cleaned), safe=False)


def _is_plainly_clean(texts: pa.Array, missing: frozenset[str]) -> bool:
    """Judges many values by their bytes, with no Python object for each. False if in doubt."""
    if len(texts) < _FEWEST_JUDGED_BY_BYTES or texts.null_count or texts.type != pa.string():
        return False
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    if not (lengths := np.diff(bounds)).all():
        return False
    firsts, lasts = np.frombuffer(data, np.uint8)[[bounds[:-1], bounds[1:] - 1]]
    if min(firsts.min(), lasts.min()) <= ord(" ") or max(firsts.max(), lasts.max()) > ord("~"):
        return False
    marks = [word.encode() for word in missing if word]
    alike = np.isin(firsts, [mark[0] for mark in marks]) & (lengths <= max(map(len, marks)))
    return missing.isdisjoint(texts[index].as_py() for index in np.flatnonzero(alike).tolist())


def text_batch(rows: Sequence[Sequence[str]], names: Sequence[str]) -> pa.RecordBatch:
    columns = zip(*rows, strict=True) if rows else [() for _ in names]
    return pa.RecordBatch.from_arrays([text_column(column) for column in columns], list(names))


def text_column(values: Sequence[str]) -> pa.Array:
    codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
    indices = np.fromiter(map(codes.__getitem__, values), np.int32, len(values))
    return _with_indices(indices, strings(list(codes)))


def without_empty_rows(batch: pa.RecordBatch) -> pa.RecordBatch:
    empty = _rows_like(batch, [""] * batch.num_columns)
    if not empty.any():
        return batch
    columns = [_with_indices(_indices(c)[~empty], c.dictionary) for c in batch.columns]
    return pa.RecordBatch.from_arrays(columns, batch.schema.names)


def count_rows_like(batch: pa.RecordBatch, row: Sequence[str]) -> int:
    return int(np.count_nonzero(_rows_like(batch, row)))


def _rows_like(batch: pa.RecordBatch, row: Sequence[str]) -> np.ndarray:
    """Columns with few values come first, as one of them nearly always settles it."""
    like = np.ones(batch.num_rows, bool)
    pairs = zip(batch.columns, row, strict=True)
    for column, wanted in sorted(pairs, key=lambda pair: len(pair[0].dictionary)):
        same = np.array([value.strip() == wanted for value in column.dictionary.to_pylist()], bool)
        like &= same[_indices(column)]
        if not like.any():
            break
    return like


# These work on buffers because pyarrow.array and to_numpy import pandas where it is installed.


def _indices(column: pa.Array) -> np.ndarray:
    return np.frombuffer(column.indices.buffers()[1], np.int32, len(column), 4 * column.offset)


def _with_indices(indices: np.ndarray, dictionary: pa.Array) -> pa.Array:
    return pa.DictionaryArray.from_arrays(integers(indices), dictionary, safe=False)


def integers(values: np.ndarray) -> pa.Array:
    return from_numpy(np.asarray(values, np.int32))


def strings(values: Sequence[str | None]) -> pa.Array:
    encoded = [(value or "").encode() for value in values]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    valid = np.packbits(np.array([value is not None for value in values], bool), bitorder="little")
    buffers = [pa.py_buffer(buffer) for buffer in (valid, offsets, b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(values), buffers)


def as_text(column: pa.Array) -> pa.Array:
    if not pa.types.is_duration(column.type):  # which Arrow would spell with no unit
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):  # lists, records, raw bytes
            return column.cast(pa.string())
    return strings([None if value is None else str(value) for value in python_values(column)])


def from_numpy(values: np.ndarray) -> pa.Array:
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    if values.dtype.kind in "iuf":
        kind, data = pa.from_numpy_dtype(values.dtype), values
    elif values.dtype.kind == "b":
        kind, data = pa.bool_(), np.packbits(values, bitorder="little")
    elif values.dtype.kind == "U":
        return strings(values.tolist())
    else:
        return pa.array(values)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])
