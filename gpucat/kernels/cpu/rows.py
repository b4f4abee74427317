"""Computing the costs of packed rows.

`rows` is (byte groups, wide columns, the first entry of each group).

Rows go four at a time, which shares each group's bookkeeping and gives the processor four
independent chains. So a list of rows has room for three more, which repeat a real one.
"""

from typing import Any, TypeAlias

from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.compiling import inlined
from gpucat.kernels.cpu.lanes import add, load, store, zeros_for

PackedRows: TypeAlias = tuple[HostArray, HostArray, HostArray]
Four: TypeAlias = tuple[int, int, int, int]

TILE = 1024


@inlined
def four(listed: HostArray, index: int) -> Four:
    # Unsigned indices spare Numba's check for negative ones.
    at = uint64(index)
    return listed[at], listed[at + uint64(1)], listed[at + uint64(2)], listed[at + uint64(3)]


@inlined
def entries(values: HostArray, rows: Four, group: int, base: int) -> Four:
    at = uint64(group)
    return (
        base + values[uint64(rows[0]), at],
        base + values[uint64(rows[1]), at],
        base + values[uint64(rows[2]), at],
        base + values[uint64(rows[3]), at],
    )


@inlined
def pad(listed: HostArray, count: int, filler: int) -> None:
    for spare in range(3):
        listed[uint64(count + spare)] = filler


@inlined
def list_range(listed: HostArray, top: int, count: int) -> None:
    for index in range(count):
        listed[uint64(index)] = top + index
    pad(listed, count, top + count - 1)


@inlined
def row_costs(
    rows: PackedRows, listed: HostArray, count: int, table: HostArray, offset: int, step: int,
    sums: HostArray, lane: int,
) -> None:  # fmt: skip
    """`sums[i, lane:]` gets the i-th row's sum of the vectors at `offset + entry * step`."""
    narrow, wide, bases = rows
    n_narrow, width = narrow.shape[1], sums.shape[1]
    for index in range(0, count, 4):
        these, zero = four(listed, index), zeros_for(table)
        totals = zero, zero, zero, zero
        for group in range(n_narrow):
            first = offset + bases[uint64(group)] * step
            totals = _plus_vectors(totals, table, first, step, entries(narrow, these, group, 0))
        for column in range(wide.shape[1]):
            first = offset + bases[uint64(n_narrow + column)] * step
            totals = _plus_vectors(totals, table, first, step, entries(wide, these, column, 0))
        for which in range(4):
            store(sums, (index + which) * width + lane, totals[which])


@inlined
def _plus_vectors(totals: Any, table: HostArray, offset: int, step: int, at: Four) -> Any:
    return (
        add(totals[0], load(table, offset + at[0] * step)),
        add(totals[1], load(table, offset + at[1] * step)),
        add(totals[2], load(table, offset + at[2] * step)),
        add(totals[3], load(table, offset + at[3] * step)),
    )
