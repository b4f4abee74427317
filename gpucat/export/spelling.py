"""Values of any type as lines of delimited text that are safe to open in a spreadsheet."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucat.readers.files.cells import as_text, strings

_FORMULA = r"^\s*[=+\-@]"
# Numbers, and signs on their own, calculate nothing.
_HARMLESS = (
    r"^\s*(?:[+-](?:[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?%?|(?i:inf|infinity|nan))|[+-]+|[=@])\s*$"
)
_CELLS_AT_A_TIME = 1 << 20
# Given Python strings instead, pyarrow would import pandas.
_NOTHING, _QUOTE, _APOSTROPHE, _LINE_END = strings(["", '"', "'", "\n"])


def delimited_lines(columns: Sequence[pa.Array], sep: str) -> Iterator[pa.Buffer]:
    spelled = [_fields(column) for column in columns]
    step = max(256, _CELLS_AT_A_TIME // len(columns))
    for start in range(0, len(columns[0]), step):
        fields = [_expanded(column.slice(start, step)) for column in spelled]
        fields[-1] = _joined(fields[-1], _LINE_END)
        lines = pc.binary_join_element_wise(*fields, strings([sep])[0])
        _, offsets, data = lines.buffers()
        yield data[: int(np.frombuffer(offsets, np.int32)[len(lines)])]


def _fields(column: pa.Array) -> pa.Array:
    """A dictionary stays one, so that each distinct value is spelled once."""
    if pa.types.is_dictionary(column.type):
        spelled = _fields(column.dictionary)
        return pa.DictionaryArray.from_arrays(column.indices, spelled, safe=False)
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


def _expanded(fields: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(fields.type):
        return pc.coalesce(fields.dictionary.take(fields.indices), _NOTHING)
    return fields


def _joined(*parts: pa.Array | pa.Scalar) -> pa.Array:
    return pc.binary_join_element_wise(*parts, _NOTHING)
