"""Reading one packed row. `rows` is (byte groups, wide columns, first entry of each group)."""

from typing import Any, TypeAlias

from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.compiling import inlined
from gpucat.kernels.cpu.lanes import add, load, zeros_for

PackedRows: TypeAlias = tuple[HostArray, HostArray, HostArray]


@inlined
def narrow_entry(rows: PackedRows, row: int, group: int) -> int:
    # Unsigned indices spare Numba's check for negative ones.
    return rows[2][uint64(group)] + rows[0][uint64(row), uint64(group)]


@inlined
def wide_entry(rows: PackedRows, row: int, column: int) -> int:
    return rows[2][uint64(rows[0].shape[1] + column)] + rows[1][uint64(row), uint64(column)]


@inlined
def sum_vectors(rows: PackedRows, row: int, table: HostArray, offset: int, step: int) -> Any:
    """The sum over a row's entries of the vectors at `offset + entry * step`."""
    total = zeros_for(table)
    for group in range(rows[0].shape[1]):
        total = add(total, load(table, offset + narrow_entry(rows, row, group) * step))
    for column in range(rows[1].shape[1]):
        total = add(total, load(table, offset + wide_entry(rows, row, column) * step))
    return total


@inlined
def count_row(rows: PackedRows, row: int, counts: HostArray, label: int, weight: float) -> None:
    for group in range(rows[0].shape[1]):
        counts[uint64(narrow_entry(rows, row, group)), uint64(label)] += weight
    for column in range(rows[1].shape[1]):
        counts[uint64(wide_entry(rows, row, column)), uint64(label)] += weight
