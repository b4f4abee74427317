"""One sheet of a workbook. A column may mix numbers and text, so all become text."""

import datetime
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

from gpucat.errors import InputError, listing
from gpucat.tables.files import cells, dialect, limits
from gpucat.tables.files.header import find_start, unique_names
from gpucat.tables.files.locate import File
from gpucat.tables.files.options import ReadOptions
from gpucat.tables.files.reader import Batches, Reader
from gpucat.tables.files.records import Record

_CELL_ADDRESS = re.compile(rb'\sr=["\']([A-Z]{1,3})(\d{1,9})["\']')


class ExcelReader(Reader):
    def __init__(self, file: File, options: ReadOptions, expected: Sequence[str] = ()) -> None:
        super().__init__(file, options)
        rows = [[_text(value) for value in row] for row in self._load()]
        used = [i for i, column in enumerate(zip(*rows, strict=True)) if "".join(column).strip()]
        if not used:
            raise InputError(f"{file}: the sheet is empty. Choose another with --sheet.")
        records = [Record(line, 0, [row[i] for i in used]) for line, row in enumerate(rows)]
        start = find_start(records[:1000], options.header, self.note, expected)
        body = [r.fields for r in records[start.body :] if r.filled or start.width == 1]
        if skipped := len(records) - start.body - len(body):
            self.note(f"Skipped {skipped:,} row{'s' * (skipped > 1)} of empty cells.")
        header = start.header or [""] * start.width
        # A title may stand in a column that the table does not use.
        kept = [i for i, name in enumerate(header) if name.strip() or any(r[i] for r in body)]
        self.has_names, self.has_rows = start.header is not None, bool(body)
        self.names = unique_names([header[i] for i in kept], self.note if self.has_names else None)
        self._cells = cells.text_batch([[row[i] for i in kept] for row in body], self.names)
        if options.decimal:
            self.comma_numbers = dialect.comma_numbers(
                [], self.names, "", options.decimal, self.note
            )

    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        total, step = self._cells.num_rows, limits.batch_rows(len(columns))
        for start in range(0, total, step):
            yield (
                self._cells.slice(start, step).select(list(columns)),
                min(1, (start + step) / total),
            )

    def _load(self) -> list[list[Any]]:
        try:
            import python_calamine as calamine
        except ImportError:
            raise InputError(
                f"{self.file}: reading a workbook needs gpucat's 'excel' extra. "
                "Run 'pip install python-calamine', or save the sheet as CSV."
            ) from None
        try:
            self._check_size()
            with self.file.path.open("rb") as stream:  # by content, whatever the extension
                book = calamine.CalamineWorkbook.from_filelike(stream)
            if self.options.sheet is not None:
                return book.get_sheet_by_name(self._chosen(book.sheet_names)).to_python()
            for sheet in book.sheets_metadata:
                visible = sheet.visible == calamine.SheetVisibleEnum.Visible
                if visible and (rows := book.get_sheet_by_name(sheet.name).to_python()):
                    if others := [name for name in book.sheet_names if name != sheet.name]:
                        self.note(f"Read sheet {sheet.name!r}. For {listing(others)}, set --sheet.")
                    return rows
        except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError, RuntimeError):
            raise InputError(
                f"{self.file} is damaged, has a password or is not a workbook. "
                "Save it again as .xlsx or CSV."
            ) from None
        raise self.empty_error()

    def _chosen(self, names: list[str]) -> str:
        wanted = str(self.options.sheet)
        if wanted in names:
            return wanted
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        raise InputError(
            f"{self.file} has no sheet {wanted!r}. "
            f"Set --sheet to one of {listing(names)}, or to a number counted from 1."
        )

    def _check_size(self) -> None:
        """calamine holds the whole rectangle of a sheet, and aborts if memory runs out."""
        if not zipfile.is_zipfile(self.file.path):
            return
        with zipfile.ZipFile(self.file.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(
                    f"{self.file} unpacks to over {limits.UNPACKED_BYTES >> 30} GB, the limit for "
                    "a workbook. Save the sheet as CSV."
                )
            for name in archive.namelist():
                if name.startswith("xl/worksheets/") and _area(archive, name) > limits.SHEET_CELLS:
                    raise InputError(
                        f"{self.file}: a sheet spans over {limits.SHEET_CELLS:,} cells, the limit. "
                        "Delete stray cells far from the table, or save the sheet as CSV."
                    )


def _area(archive: zipfile.ZipFile, name: str) -> int:
    height, width, tail = 0, 0, b""
    with archive.open(name) as sheet:
        while chunk := sheet.read(1 << 20):
            if addresses := _CELL_ADDRESS.findall(tail + chunk):
                columns, rows = zip(*addresses, strict=True)
                height = max(height, *map(int, set(rows)))
                for letters in set(columns):
                    width = max(width, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
            tail = chunk[-32:]
    return height * width


def _text(value: object) -> str:
    """Spell a cell as a spreadsheet shows it by default."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)
