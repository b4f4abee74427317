"""Cutting a table into pieces, each with its rows' weights."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpucat.arrays import HostArray, on_grid, to_host
from gpucat.errors import InputError, RowCountError
from gpucat.progress import report
from gpucat.tables.table import Piece, Table

_FEWEST_CELLS = 2**19
_FEWEST_ROWS = 2048  # each piece also costs some microseconds per column
_MOST_CELLS = 2**25
_STREAMED_ROWS = 2**18
_LIMIT_PER_CELL = 16  # several pieces are under way at once, each with its copies


def check_weights(sample_weight: Any) -> HostArray | None:
    """Weights rounded so finely that only their sums notice: those no longer depend on order."""
    if sample_weight is None:
        return None
    try:
        given = to_host(sample_weight) if hasattr(sample_weight, "device") else sample_weight
        weights = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("sample_weight must hold numbers, one per row.") from None
    if weights.ndim != 1:
        raise InputError(f"sample_weight has shape {weights.shape}. Give one number per row.")
    if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise InputError(
            f"sample_weight is {weights[bad[0]]} at row {bad[0]}. Give finite weights of 0 or more."
        )
    if not weights.any():
        raise InputError("Every sample_weight is zero. Give at least one row a positive weight.")
    return on_grid(weights, weights.sum(), 52)


def piece_rows(table: Table, n_columns: int, n_threads: int, memory_limit: int | None) -> int:
    """Few enough rows to bound memory and keep each thread busy, in pieces of equal size."""
    cells = _MOST_CELLS if memory_limit is None else memory_limit // _LIMIT_PER_CELL
    most = max(1, min(max(cells, _FEWEST_CELLS), _MOST_CELLS) // n_columns)
    if table.n_rows is None:
        return min(most, _STREAMED_ROWS)
    n_pieces = min(2 * n_threads, table.n_rows // max(_FEWEST_ROWS, _FEWEST_CELLS // n_columns))
    n_pieces = max(n_pieces, -(-table.n_rows // most), 1)
    n_pieces += -n_pieces % n_threads if n_pieces > 1 else 0
    return max(1, -(-table.n_rows // n_pieces))


def weighted_pieces(
    table: Table, positions: Sequence[int], most_rows: int, weights: HostArray | None
) -> Iterator[tuple[Piece, HostArray | None]]:
    if table.n_rows is not None:
        check_length(weights, table.n_rows)
    n_rows = 0
    for piece in table.read(positions, most_rows):
        start, n_rows = n_rows, n_rows + piece.n_rows
        report(f"Reading: {n_rows:,} rows", n_rows / table.n_rows if table.n_rows else None)
        if piece.n_rows and (weights is None or n_rows <= len(weights)):
            yield piece, None if weights is None else weights[start:n_rows]
    check_length(weights, n_rows)


def check_length(weights: HostArray | None, n_rows: int) -> None:
    if n_rows == 0:
        raise InputError("The table has no rows (0 samples). Check how it was read or filtered.")
    if weights is not None and len(weights) != n_rows:
        raise RowCountError(
            f"sample_weight has {len(weights):,} values, but the table has {n_rows:,} rows. Give "
            "one per row."
        )
