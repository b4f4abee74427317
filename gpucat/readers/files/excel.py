"""One sheet of a workbook. A column may mix numbers and text, so all become text."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import ParseError

import pyarrow as pa

from gpucat.errors import InputError, listing
from gpucat.readers.files import cells, extent, limits
from gpucat.readers.files.decimals import find_decimals
from gpucat.readers.files.header import find_start, unique_names
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Batches, Reader
from gpucat.readers.files.records import Record
from gpucat.readers.files.unpack import DAMAGE

_SAMPLE_ROWS = 1000


class ExcelReader(Reader):
    def __init__(self, file: File, options: ReadOptions, expected: Sequence[str] | None) -> None:
        super().__init__(file, options)
        rows = self._load()
        filled = [row for row in rows if row.count("") < len(row)]
        used = [i for i, column in enumerate(zip(*filled, strict=True)) if _has_value(column)]
        if not used:
            raise InputError(f"{file}: the sheet is empty. Choose another with --sheet.")
        records = [
            Record([_text(row[i]) for i in used], line, line + 1) for line, row in enumerate(rows)
        ]
        start = find_start(records[:_SAMPLE_ROWS], options.header, self.note, expected)
        lines = [r.line for r in records[start.body :] if r.filled or start.width == 1]
        body = [records[line].fields for line in lines]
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
        positions = dict(zip(self.names, kept, strict=True))
        self.declared = start.declared_by_name(positions)
        is_apart = self.has_names and len(lines) > 1 and lines[-1] > lines[-2] + 1
        if is_apart and records[lines[-1]].filled == 1 and len(kept) > 2:
            self.note("The last row is one cell, apart from the table. If it is stray, delete it.")
        self._respelled = self._respell([rows[line] for line in lines], used, positions)

    def _respell(
        self, rows: Sequence[Sequence[Any]], used: Sequence[int], positions: Mapping[str, int]
    ) -> pa.RecordBatch:
        """Numbers that were typed as text. In a number cell, 1.234 is never a thousand."""
        texts = {
            name: [row[used[i]] for row in rows[:_SAMPLE_ROWS] if isinstance(row[used[i]], str)]
            for name, i in positions.items()
        }
        decimals = find_decimals(texts, ",", self.options, self.note)
        self.decimals, columns = decimals.marks, self._cells.columns
        for index, (name, i) in enumerate(positions.items()):
            if (style := decimals.styles.get(name)) is not None:
                values = [row[used[i]] for row in rows]
                spelled = {
                    text: text if self.given_missing.spells(text) else style.respell(text.strip())
                    for text in set(values)
                    if isinstance(text, str)
                }
                columns[index] = cells.text_column([spelled.get(v) or _text(v) for v in values])
        return pa.RecordBatch.from_arrays(columns, self.names)

    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        total, step = self._cells.num_rows, limits.batch_rows(len(columns))
        source = self._cells if verbatim else self._respelled
        for start in range(0, total, step):
            yield (
                source.slice(start, step).select(list(columns)),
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
            extent.check_workbook(self.file)
            with self.file.path.open("rb") as stream:  # by content, whatever the extension
                book = calamine.CalamineWorkbook.from_filelike(stream)
            if self.options.sheet is not None:
                self.sheet = self._chosen(book.sheet_names)
            elif self.options.fitted.sheet in book.sheet_names:
                self.sheet = self.options.fitted.sheet
            if self.sheet is not None:
                return self._rows(book, self.sheet)
            return self._first_table(
                book,
                [
                    sheet.name
                    for sheet in book.sheets_metadata
                    if sheet.visible == calamine.SheetVisibleEnum.Visible
                    and sheet.typ == calamine.SheetTypeEnum.WorkSheet
                ],
            )
        except InputError:
            raise
        except (calamine.CalamineError, RuntimeError, ParseError, ValueError, *DAMAGE):
            raise InputError(
                f"{self.file} is damaged, has a password or is not a workbook. "
                "Save it again as .xlsx or CSV."
            ) from None

    def _first_table(self, book: Any, names: list[str]) -> list[list[Any]]:
        """A cover sheet of one row or one column is passed over, unless there is nothing else."""
        found: tuple[str, list[list[Any]]] | None = None
        for name in names:
            rows = self._rows(book, name)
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

    def _rows(self, book: Any, name: str) -> list[list[Any]]:
        extent.check_sheet(self.file, name)
        return book.get_sheet_by_name(name).to_python()


def _has_value(column: Sequence[object]) -> bool:
    return any(not isinstance(value, str) or value.strip() for value in column)


def _text(value: object) -> str:
    """Spell a cell as a spreadsheet shows it by default."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)
