"""Values of any type as lines of delimited text that are safe to open in a spreadsheet."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucat.arrays import HostArray
from gpucat.readers.factoring import dictionary_ids, factor_arrow_column
from gpucat.readers.files.cells import as_text, from_numpy, strings

LineMaker: TypeAlias = Callable[[], Any]

_FORMULA = r"^\s*[=+\-@]"
# Numbers, and signs on their own, calculate nothing.
_HARMLESS = (
    r"^\s*(?:[+-](?:[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?%?|(?i:inf|infinity|nan))|[+-]+|[=@])\s*$"
)
_CELLS_AT_A_TIME = 1 << 20
_MANY_VALUES = 1000
# Given Python strings instead, pyarrow would import pandas.
_NOTHING, _QUOTE, _APOSTROPHE, _LINE_END = strings(["", '"', "'", "\n"])
_EMPTY = strings([""])


def line_makers(columns: Sequence[pa.Array], sep: str, compiled: bool) -> Iterator[LineMaker]:
    """For each run of rows, a task that any thread can run, and that gives their lines."""
    step = max(256, _CELLS_AT_A_TIME // len(columns))
    ids, fields = zip(*map(_factored, columns), strict=True)
    fields = _all_fields(fields)
    if compiled:
        from gpucat.readers.files.compiled.joining import Spellings

        join: Callable[[HostArray, str], Any] = Spellings(fields).lines
    else:
        join = partial(_joined_lines, [pa.concat_arrays([own, _EMPTY]) for own in fields])

    def lines(rows: slice) -> Any:
        return join(np.stack([own[rows] for own in ids], dtype=np.int32, casting="unsafe"), sep)

    return (partial(lines, slice(top, top + step)) for top in range(0, len(columns[0]), step))


def _factored(column: pa.Array) -> tuple[HostArray, pa.Array]:
    """Ids and values, so that a value that recurs is spelled once. One past the last is blank."""
    if pa.types.is_dictionary(column.type):
        return dictionary_ids(column), column.dictionary
    if pa.types.is_integer(column.type):
        ids, levels = factor_arrow_column(column)
        return ids, from_numpy(levels)
    return np.arange(len(column)), column


def _all_fields(columns: Sequence[pa.Array]) -> tuple[pa.Array, ...]:
    """Short columns are spelled together, since each call takes longer than its work."""
    short = [j for j, column in enumerate(columns) if len(column) < _MANY_VALUES]
    spelled, first = {}, 0
    together = _fields(pa.concat_arrays([*(as_text(columns[j]) for j in short), _EMPTY]))
    for j in short:
        spelled[j], first = together.slice(first, len(columns[j])), first + len(columns[j])
    return tuple(spelled[j] if j in spelled else _fields(own) for j, own in enumerate(columns))


def _joined_lines(fields: Sequence[pa.Array], ids: HostArray, sep: str) -> pa.Buffer:
    cells = [own.take(from_numpy(plane)) for own, plane in zip(fields, ids, strict=True)]
    cells[-1] = _joined(cells[-1], _LINE_END)
    lines = pc.binary_join_element_wise(*cells, strings([sep])[0])
    _, offsets, data = lines.buffers()
    return data[: int(np.frombuffer(offsets, np.int32)[len(lines)])]


def _fields(column: pa.Array) -> pa.Array:
    text = pc.coalesce(as_text(column), _NOTHING)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return text
    formula = pc.and_not(
        pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _HARMLESS)
    )
    text = pc.if_else(formula, _joined(_APOSTROPHE, text), text)
    quoted = _joined(_QUOTE, pc.replace_substring(text, '"', '""'), _QUOTE)
    # Every usual separator, since a spreadsheet may split on another than ours.
    return pc.if_else(pc.match_substring_regex(text, '[,;\t"\r\n]'), quoted, text)


def _joined(*parts: pa.Array | pa.Scalar) -> pa.Array:
    return pc.binary_join_element_wise(*parts, _NOTHING)
