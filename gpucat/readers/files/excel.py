"""One sheet of a workbook. A column may mix numbers and text, so all become text."""

import datetime
import re
import zipfile
from collections.abc import Sequence
from typing import Any

from gpucat.errors import InputError, listing
from gpucat.readers.files import cells, limits
from gpucat.readers.files.header import find_start, unique_names
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Batches, Reader
from gpucat.readers.files.records import Record
from gpucat.readers.files.unpack import DAMAGE

_CELL_ADDRESS = re.compile(rb'\sr=["\']([A-Z]{1,3})(\d{1,9})["\'][^<>]*+(?<!/)>')  # not if empty


class ExcelReader(Reader):
    def __init__(self, file: File, options: ReadOptions, expected: Sequence[str] | None) -> None:
        super().__init__(file, options)
        rows = [[_text(value) for value in row] for row in self._load()]
        used = [i for i, column in enumerate(zip(*rows, strict=True)) if "".join(column).strip()]
        if not used:
            raise InputError(f"{file}: the sheet is empty. Choose another with --sheet.")
        records = [Record([row[i] for i in used], line, line + 1) for line, row in enumerate(rows)]
        start = find_start(records[:1000], options.header, self.note, expected)
        body = [r.fields for r in records[start.body :] if r.filled or start.width == 1]
        self.note_empty_rows(len(records) - start.body - len(body))
        self.note_total(body[-1] if body else ())
        header = start.header or [""] * start.width
        # A title may stand in a column that the table does not use.
        kept = [
            i for i, name in enumerate(header) if name.strip() or any(r[i].strip() for r in body)
        ]
        self.has_names, self.has_rows = start.header is not None, bool(body)
        self.names = unique_names([header[i] for i in kept], self.note if self.has_names else None)
        self._cells = cells.text_batch([[row[i] for i in kept] for row in body], self.names)
        if options.decimal == ",":  # not points: in a number cell, 1.234 is never a thousand
            self.number_styles = dict.fromkeys(self.names, cells.DECIMAL_COMMAS)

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
            return self._first_table(
                book,
                [
                    sheet.name
                    for sheet in book.sheets_metadata
                    if sheet.visible == calamine.SheetVisibleEnum.Visible
                    and sheet.typ == calamine.SheetTypeEnum.WorkSheet
                ],
            )
        except (calamine.CalamineError, RuntimeError, *DAMAGE):
            raise InputError(
                f"{self.file} is damaged, has a password or is not a workbook. "
                "Save it again as .xlsx or CSV."
            ) from None

    def _first_table(self, book: Any, names: list[str]) -> list[list[Any]]:
        """A cover sheet of one row or one column is passed over, unless there is nothing else."""
        found: tuple[str, list[list[Any]]] | None = None
        for name in names:
            rows = book.get_sheet_by_name(name).to_python()
            if len(rows) > 1 and len(rows[0]) > 1:
                found = name, rows
                break
            if rows and found is None:
                found = name, rows
        if found is None:
            raise self.empty_error()
        if others := [name for name in book.sheet_names if name != found[0]]:
            self.note(f"Read sheet {found[0]!r}. For {listing(others)}, set --sheet.")
        return found[1]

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
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"{self.file} unpacks to over {limits.WORKBOOK_BYTES >> 30} GB, the limit for "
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
            tail = chunk[-256:]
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
