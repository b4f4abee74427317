"""Regular delimited text straight to each cell's id, with one hash table for all columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gpucat.arrays import HostArray
from gpucat.native.buffers import Buffer, Bytes, Int, Ints, Ints2, Lanes, Longs, Longs2, leave
from gpucat.native.flow import repeat_while, set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, as_value, full, minimum, where
from gpucat.native.vectors import as_bits, lane_numbers, total
from gpucat.readers.files.compiled.scanning import QUOTE, padded, runs

_IRREGULAR, _FULL = -1, -2
_SHORT, _STRIDE = 7, 32
_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_FACTORS = np.random.default_rng(0).integers(2**31, size=8, dtype=np.int32) | 1
_FIRST_VALUES_PER_COLUMN = 64
_MOST_MISSES_PER_BYTE = 2


class Values(NamedTuple):
    """The distinct (column, text) pairs so far.

    A row of `slots` is a key, then column + 1 and id in 32 bits each. A short field's key is its
    bytes and length, and a long one's is its hash. `places` has each slot's start and length.
    """

    slots: Longs2
    places: Ints2
    counts: Longs
    factors: Ints


def parse(
    parts: Sequence[bytes], sep: str, n_columns: int, most_rows: int
) -> list[pa.Array] | None:
    """Dictionary arrays of two columns or more, or None if a row has another number of fields."""
    # Columns a power of two apart would compete for the same lines of the cache.
    text, ids = padded(*parts), np.empty((n_columns, most_rows | 16), np.int32)
    n_rows, n_values = _FULL, _FIRST_VALUES_PER_COLUMN * n_columns
    while n_rows == _FULL:
        n_slots = 2 << n_values.bit_length()
        slots, places = np.zeros((n_slots, 2), np.int64), np.empty((n_slots, 2), np.int32)
        counts = np.zeros(n_columns + 1, np.int64)
        n_rows = _parse(text, ord(sep), (slots, places, counts, _FACTORS), ids)
        # The last count is how far it came. Columns of distinct values go on at that rate.
        n_values = n_slots * min(len(text) // max(1, int(counts[-1])), 128) // 2
    if n_rows == _IRREGULAR:
        return None
    used, sizes = np.flatnonzero(slots[:, 1]), counts[:-1].tolist()
    texts, first, columns = _unquoted(text, places[used[np.argsort(slots[used, 1])]]), 0, []
    for own, size in zip(ids, sizes, strict=True):
        indices = pa.Array.from_buffers(pa.int32(), n_rows, [None, pa.py_buffer(own)])
        columns.append(
            pa.DictionaryArray.from_arrays(indices, texts.slice(first, size), safe=False)
        )
        first += size
    return columns


@Kernel
def _parse(text: Bytes, sep: Int, values: Values, ids: Ints2) -> Value:
    """The number of rows. Empty lines are passed over."""
    n_columns, room = ids.shape[0], Variable(values.slots.shape[0] // 2)
    start, row, column, misses = Variable(0), Variable(0), Variable(0), Variable(0)
    for run in runs(text, sep):
        for place in set_bits(run.separators | run.line_ends):
            end, ends_line = run.start + place, run.line_ends >> place & 1 != 0
            with when(~ends_line | (column > 0) | (end > start)):
                with when((ends_line != (column == n_columns - 1)) | (row == ids.shape[1])):
                    leave(_IRREGULAR)
                ids[column, row] = _id_of(text, start, end - start, column, values, room, misses)
                column += 1
                with when(ends_line):
                    column.set(0)
                    row += 1
            start.set(end + 1)
    return row


def _id_of(
    text: Buffer, start: Value, length: Value, column: Value, values: Values, room: Variable,
    misses: Variable,
) -> Value:  # fmt: skip
    field, slots, tag = text.part(start), values.slots, column + 1 << 32
    key = Variable(field.view(np.int64)[0] & (1 << minimum(length, _SHORT) * 8) - 1 | length << 56)
    with when(length > _SHORT):
        key.set(_hash(field, length, values.factors) | -(2**63))
    last = slots.shape[0] - 1
    slot, is_looking = Variable((key ^ key >> 29 ^ tag) * _GOLDEN >> 36 & last), Variable(1)
    with repeat_while(lambda: is_looking != 0):
        is_looking.set(slots[slot, 0] ^ key | (slots[slot, 1] ^ tag) >> 32)
        with when((is_looking == 0) & (length > _SHORT)):
            other_start, other_length = values.places[slot, 0], values.places[slot, 1]
            is_looking.set(other_length ^ length)
            with when(is_looking == 0):
                is_looking.set(_differences(field, text.part(other_start), length))
        with when(is_looking != 0):
            with when(slots[slot, 1] == 0):
                with when(room == 0):
                    values.counts[values.counts.shape[0] - 1] = start
                    leave(_FULL)
                slots[slot, 0], slots[slot, 1] = key, tag | values.counts[column]
                values.places[slot, 0], values.places[slot, 1] = start, length
                values.counts[column] += 1
                room += -1
                is_looking.set(0)
            slot.set(slot + (is_looking != 0) & last)
            misses += 1
            with when(misses > _MOST_MISSES_PER_BYTE * text.shape[0]):  # text made to collide
                leave(_IRREGULAR)
    return slots[slot, 1]


def _within(length: Value) -> Value:
    """Which of 32 lanes lie before `length`."""
    return lane_numbers(_STRIDE) < minimum(length, _STRIDE)


def _hash(field: Buffer, length: Value, factors: Buffer) -> Value:
    state = Variable(full(8, length, np.uint32))
    for at in span(0, length, _STRIDE):
        words = where(_within(length - at), field[Lanes(at, _STRIDE)], 0).view(np.uint32)
        mixed = (state ^ words) * factors[Lanes(0, 8)]
        state.set(mixed ^ mixed >> 15)
    return total(state)


def _differences(field: Buffer, other: Buffer, length: Value) -> Value:
    found = Variable(0)
    for at in span(0, length, _STRIDE):
        differ = field[Lanes(at, _STRIDE)] != other[Lanes(at, _STRIDE)]
        found.set(found | as_bits(differ & _within(length - at)))
    return as_value(found)


def _unquoted(text: HostArray, places: HostArray) -> pa.Array:
    offsets, data = np.zeros(len(places) + 1, np.int32), np.empty(places[:, 1].sum() + 1, np.uint8)
    _copy_unquoted(text, places, offsets, data)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(places), buffers)


@Kernel
def _copy_unquoted(text: Bytes, places: Ints2, offsets: Ints, data: Bytes) -> None:
    """Of the quotes in a field, the third, the fifth and so on are the text's own."""
    end = Variable(0)
    for value in span(places.shape[0]):
        n_quotes = Variable(0)
        for at in span(places[value, 0], places[value, 0] + places[value, 1]):
            data[end] = text[at]
            n_quotes += text[at] == QUOTE
            end += (text[at] != QUOTE) | (n_quotes > 1) & (n_quotes & 1 == 1)
        offsets[value + 1] = end
