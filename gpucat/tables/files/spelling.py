"""Values of any type as lines of delimited text that are safe to open in a spreadsheet."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r"^\s*[=+\-@]"
# Numbers, and signs on their own, calculate nothing.
_HARMLESS = (
    r"^\s*(?:[+-](?:[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?%?|(?i:inf|infinity|nan))|[+-]+|[=@])\s*$"
)


def as_text(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # lists, records, raw bytes
        return pa.array([None if v is None else str(v) for v in column.to_pylist()], pa.string())


def delimited_lines(columns: Sequence[pa.Array], sep: str) -> pa.Buffer:
    fields = [_fields(column, sep) for column in columns]
    fields[-1] = pc.binary_join_element_wise(fields[-1], "\n", "")
    lines = pc.binary_join_element_wise(*fields, sep)
    _, offsets, data = lines.buffers()
    return data[: int(np.frombuffer(offsets, np.int32)[len(lines)])]


def _fields(column: pa.Array, sep: str) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return _fields(column.dictionary, sep).take(column.indices).fill_null("")
    text = as_text(column).fill_null("")
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return text
    formula = pc.and_not(
        pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _HARMLESS)
    )
    text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    # Semicolons and tabs too: a spreadsheet set up for another country splits on them.
    return pc.if_else(pc.match_substring_regex(text, f'[{sep};\t"\r\n]'), quoted, text)
