"""A worksheet that is filled from the top, a row at a time."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import wrap
from typing import Any, TypeAlias

from gpucat.errors import InputError
from gpucat.export.workbook.pages import Pages
from gpucat.text import printable, shortened

Style: TypeAlias = Mapping[str, Any]
"""XlsxWriter's properties of a format."""

_INK, _GREY = "#1F3A5F", "#595959"
TITLE = {"bold": True, "font_size": 16, "font_color": _INK}
SECTION = {"bold": True, "font_size": 12, "font_color": _INK, "valign": "bottom"}
HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": _INK, "valign": "bottom"}
BAND = {"bold": True, "bg_color": "#EDF0F4", "top": 1, "top_color": "#B8C2CF"}
RULED = {"bottom": 1, "bottom_color": "#D9DEE5"}
QUIET = {"font_color": _GREY}
RIGHT = {"align": "right"}
PERCENT, WHOLE, FRACTION = ({"num_format": code} for code in ("0%", "#,##0", "0.00"))
P_VALUE = {"num_format": '[<0.001]"<0.001";0.000'}

_PLAIN = {"font_name": "Arial", "font_size": 10, "valign": "top"}
_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14
_LONGEST_TEXT = 1000
_LINE_POINTS, _PADDING_POINTS, _HIGHEST_ROW = 1.3, 3, 409  # the first for each point of the font
_BLANK_ROW = 15
_A4 = 9


@dataclass(frozen=True)
class Cell:
    """A number, a text or several lines, over `span` columns. None and NaN are blank."""

    value: str | list[str] | float | None = None
    style: Style = field(default_factory=dict)
    span: int = 1


class Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self._book, self._sheet = book, book.add_worksheet(name)
        self._formats: dict[frozenset[Any], Any] = {}
        self._widths: Sequence[float] = ()
        self._row = 0
        self._pages = Pages()

    def lay_out(self, widths: Sequence[float]) -> None:
        """Set the columns' widths in characters, and print them on one page's width."""
        sheet, self._widths = self._sheet, widths
        self._pages.fit_width(widths)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # answers such as "3"
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.set_margins(left=0.5, right=0.5)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")

    def add(self, *cells: Cell, style: Style | None = None) -> None:
        """One row, as high as its text needs. A cell's own style beats the row's."""
        if self._row == _MOST_ROWS or len(self._widths) > _MOST_COLUMNS:
            raise InputError(
                "The workbook would have more rows or columns than Excel allows. Use fewer "
                "columns or clusters."
            )
        column, height = 0, 0.0
        for cell in cells:
            own = {**_PLAIN, **(style or {}), **cell.style}
            n_lines = self._write(column, cell, own)
            height = max(height, n_lines * own["font_size"] * _LINE_POINTS)
            column += cell.span
        height = min(height + _PADDING_POINTS, _HIGHEST_ROW) if cells else _BLANK_ROW
        self._sheet.set_row(self._row, height)
        self._pages.add(height)
        self._row += 1

    def begin_block(self) -> None:
        """The rows from here to the next block are printed on one page, if one can hold them."""
        self._pages.begin_block()

    def close(self) -> None:
        self._sheet.set_h_pagebreaks(self._pages.breaks())

    def add_text(self, text: str, style: Style | None = None) -> None:
        """A paragraph across all the columns."""
        self.add(Cell(text, span=len(self._widths)), style=style)

    def add_section(self, heading: str) -> None:
        self.add()
        self.begin_block()
        self.add_text(heading, SECTION)

    def freeze(self, n_columns: int = 0) -> None:
        """Keep the rows so far in view, on the screen and on every printed page."""
        self._sheet.freeze_panes(self._row, n_columns)
        self._sheet.repeat_rows(0, self._row - 1)
        self._pages.n_repeated = self._row

    def add_filter(self) -> None:
        self._sheet.autofilter(0, 0, self._row - 1, len(self._widths) - 1)

    def _write(self, column: int, cell: Cell, style: dict[str, Any]) -> int:
        """Give the number of lines that the cell takes."""
        sheet, value, row = self._sheet, cell.value, self._row
        if isinstance(value, str | list):
            value = _inert([value] if isinstance(value, str) else value)
            style |= {"text_wrap": True}
            # So that it stays text even after someone edits the cell.
            style |= {"quote_prefix": True} if value.lstrip()[:1] in tuple("=+-@") else {}
        if (key := frozenset(style.items())) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        look = self._formats[key]
        if cell.span > 1:
            sheet.merge_range(row, column, row, column + cell.span - 1, "", look)
        if isinstance(value, str) and value:
            sheet.write_string(row, column, value, look)
            room = sum(self._widths[column : column + cell.span]) - style.get("indent", 0) * 1.5
            return _n_lines(value, room * (10 if "bold" in style else 11) / style["font_size"])
        if value is None or isinstance(value, str) or not math.isfinite(value):
            sheet.write_blank(row, column, None, look)
        else:
            sheet.write_number(row, column, value, look)
        return 1


def _inert(lines: Sequence[str]) -> str:
    text = "\n".join(shortened(printable(line), _LONGEST_TEXT) for line in lines)
    # Older releases of XlsxWriter copy a text between these two tags into the file as markup.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _n_lines(text: str, room: float) -> int:
    """Spreadsheets do not fit a row to a merged cell, so the height is estimated."""
    if not text.isascii():
        text = "".join(c * (1 + (unicodedata.east_asian_width(c) in "WF")) for c in text)
    lines = text.split("\n")
    return sum(1 if len(line) <= room else len(wrap(line, max(int(room), 1))) for line in lines)
