"""Sizes beyond which a file is refused, well above real use. docs/files.md lists them."""

from pathlib import Path

from gpucat.errors import InputError

ROW_BYTES = 16 << 20
COLUMNS = 100_000
UNPACKED_BYTES = 1 << 30  # a workbook's limit; a stream may pass it at a plausible ratio
UNPACKED_RATIO = 500
SHEET_CELLS = 50_000_000

_BATCH_CELLS = 12_000_000
_BATCH_ROWS = 250_000
BATCH_BYTES = 64 << 20


def batch_rows(n_columns: int) -> int:
    return max(1, min(_BATCH_ROWS, _BATCH_CELLS // max(1, n_columns)))


def check_width(path: Path | str, n_columns: int) -> None:
    if n_columns > COLUMNS:
        raise InputError(
            f"{path}: {n_columns:,} columns, over the limit of {COLUMNS:,}. "
            "Check that each row is on a line of its own, or keep fewer columns."
        )
