"""Counts under hard labels, touching only the rows that moved."""

from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.compiling import inlined, kernel
from gpucat.kernels.cpu.rows import PackedRows


@kernel
def count_moves(
    rows: PackedRows, weights: HostArray | None, moves: HostArray, labels: HostArray,
    counts: HostArray,
) -> None:  # fmt: skip
    """Move rows between the columns of `counts`. A label with no column there is passed over."""
    for move in range(len(moves)):
        row, origin = moves[uint64(move), 0], moves[uint64(move), 1]
        goal, weight = labels[uint64(row)], 1 if weights is None else weights[uint64(row)]
        if 0 <= goal < counts.shape[1]:
            _count_row(rows, row, counts, goal, weight)
        if 0 <= origin < counts.shape[1]:
            _count_row(rows, row, counts, origin, -weight)


@inlined
def _count_row(rows: PackedRows, row: int, counts: HostArray, label: int, weight: float) -> None:
    narrow, wide, bases = rows
    at, cluster, n_narrow = uint64(row), uint64(label), narrow.shape[1]
    for group in range(n_narrow):
        counts[uint64(bases[uint64(group)] + narrow[at, uint64(group)]), cluster] += weight
    for column in range(wide.shape[1]):
        counts[uint64(bases[n_narrow + column] + wide[at, uint64(column)]), cluster] += weight
