"""Sizes beyond which a file is refused, well above real use. docs/files.md lists them."""

from gpucat.errors import InputError
from gpucat.readers.files.locate import File

ROW_BYTES = 16 << 20
COLUMNS = 100_000
UNPACKED_RATIO = 500
UNPACKED_ANY_RATIO_BYTES = 128 << 20
WORKBOOK_BYTES = 1 << 30
SHEET_CELLS = 50_000_000
SHEET_CELLS_PER_VALUE = 100
SHEET_ANY_SHARE_CELLS = 5_000_000

_BATCH_CELLS = 12_000_000
_BATCH_ROWS = 250_000
BATCH_BYTES = 64 << 20


def batch_rows(n_columns: int, row_bytes: int = 1) -> int:
    fitting = BATCH_BYTES // 2 // max(1, row_bytes)
    return max(1, min(_BATCH_ROWS, _BATCH_CELLS // max(1, n_columns), fitting))


def long_row_error(file: File, line: int) -> InputError:
    return InputError(
        f"{file}, line {line}: longer than the limit of {ROW_BYTES >> 20} MB. "
        "Check that this is a table with one row on each line."
    )


def check_width(file: File, n_columns: int, line: int | None = None) -> None:
    if n_columns > COLUMNS:
        raise InputError(
            f"{file}{f', line {line}' if line else ''}: more columns than the limit of "
            f"{COLUMNS:,}. "
            "Check that each row is on a line of its own, or keep fewer columns."
        )
