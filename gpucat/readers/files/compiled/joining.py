"""Lines of delimited text from each cell's id and the spelling of each id."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gpucat.arrays import HostArray
from gpucat.native.buffers import Bytes, Int, Ints2, Lanes, Longs
from gpucat.native.flow import span
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable
from gpucat.readers.files.compiled.scanning import FEED

_STRIDE = 16


class Spellings:
    """Each column's fields, with none null. The id after a column's last is an empty field."""

    def __init__(self, columns: Sequence[pa.Array]) -> None:
        starts, texts, n_bytes = [], [], 0
        for column in columns:
            _, offsets, data = column.buffers()
            own = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset)
            texts.append(np.frombuffer(data or b"", np.uint8)[own[0] : own[-1]])
            starts.append(np.append(own, own[-1]).astype(np.int64) + (n_bytes - int(own[0])))
            n_bytes += len(texts[-1])
        self._firsts = np.cumsum([0, *map(len, starts)], dtype=np.int64)
        self._starts = np.concat(starts)
        self._text = np.concat([*texts, np.zeros(_STRIDE, np.uint8)])

    def lines(self, ids: HostArray, sep: str) -> HostArray:
        """The bytes of the rows with these (columns, rows) int32 ids."""
        n_bytes = _count_bytes(ids, self._firsts, self._starts) + ids.size
        lines = np.empty(n_bytes + _STRIDE, np.uint8)
        _join(ids, self._firsts, self._starts, self._text, ord(sep), lines)
        return lines[:n_bytes]


@Kernel
def _count_bytes(ids: Ints2, firsts: Longs, starts: Longs) -> Value:
    n_bytes = Variable(0)
    for column in span(ids.shape[0]):
        own = starts.part(firsts[column])
        for row in span(ids.shape[1]):
            n_bytes += own[ids[column, row] + 1] - own[ids[column, row]]
    return n_bytes


@Kernel
def _join(ids: Ints2, firsts: Longs, starts: Longs, text: Bytes, sep: Int, lines: Bytes) -> None:
    end = Variable(0)
    for row in span(ids.shape[1]):
        for column in span(ids.shape[0]):
            bounds = starts.part(firsts[column] + ids[column, row])
            field, length = text.part(bounds[0]), bounds[1] - bounds[0]
            lines[Lanes(end, _STRIDE)] = field[Lanes(0, _STRIDE)]  # the next overwrites any excess
            for at in span(_STRIDE, length, _STRIDE):
                lines[Lanes(end + at, _STRIDE)] = field[Lanes(at, _STRIDE)]
            lines[end + length] = sep
            end += length + 1
        lines[end - 1] = FEED
