"""Arrow columns to ids."""

from typing import Any

import numpy as np
import pyarrow as pa

from gpucat.arrays import HostArray
from gpucat.errors import InputError
from gpucat.tables.batch import Batch, Factors, stack_columns
from gpucat.tables.factor_numpy import factor_column, factor_objects
from gpucat.tables.values import objects


def factor_arrow(table: Any) -> Batch:
    """A record batch or table."""
    factored = {}
    for index, (name, column) in enumerate(zip(table.schema.names, table.columns, strict=True)):
        if pa.types.is_nested(column.type):
            raise InputError(
                f"Column {name!r} holds several values in a cell ({column.type}). Exclude it, or "
                "split it into plain columns."
            )
        factored[index] = factor_arrow_column(column)
    return Batch(table.num_rows, stack_columns(table.num_rows, factored))


def factor_arrow_column(column: Any, *, try_offsets: bool = True) -> Factors:
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_integer(column.type) and not column.null_count and try_offsets:
        return factor_column(_buffer(column))
    if not pa.types.is_dictionary(column.type):
        try:
            column = column.dictionary_encode()
        except pa.ArrowNotImplementedError:
            return factor_objects(column.to_pylist())
    levels = _levels(column.dictionary)
    ids = _buffer(column.indices)
    if column.null_count:
        ids = np.where(_validity(column), ids, np.int32(len(levels)))
    return ids, levels


# Arrow's own `to_numpy` imports pandas, which would double the command's start-up time.
def _buffer(column: Any) -> HostArray:
    kind = column.type
    letter = "f" if pa.types.is_floating(kind) else "i" if pa.types.is_signed_integer(kind) else "u"
    values = np.frombuffer(column.buffers()[1] or b"", dtype=f"{letter}{kind.bit_width // 8}")
    return values[column.offset : column.offset + len(column)]


def _validity(column: Any) -> HostArray:
    bits = np.frombuffer(column.buffers()[0], dtype=np.uint8)[column.offset // 8 :]
    skipped = column.offset % 8
    return np.unpackbits(bits, count=skipped + len(column), bitorder="little")[skipped:]


def _levels(dictionary: Any) -> HostArray:
    kind = dictionary.type
    if not dictionary.null_count:
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            return _buffer(dictionary).copy()
        if pa.types.is_boolean(kind):
            return np.array(dictionary.to_pylist(), dtype=bool)
    return objects(dictionary.to_pylist())
