"""How far a workbook's sheets reach, measured before they are loaded.

calamine holds the whole rectangle of a sheet, and aborts the process if memory runs out.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

from gpucat.errors import InputError
from gpucat.readers.files import limits
from gpucat.readers.files.locate import File

_CELL_ADDRESS = re.compile(rb'\sr=["\']([A-Z]{1,3})(\d{1,9})["\'][^<>]*+(?<!/)>')  # not if empty
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_XLSB_ROW, _XLSB_VALUES = 0, range(2, 12)  # types of record


@dataclass
class _Extent:
    height: int = 0
    width: int = 0
    filled: int = 0

    def add(self, row: int, column: int, count: int = 1) -> None:
        self.height, self.width = max(self.height, row), max(self.width, column)
        self.filled += count

    def check(self, file: File) -> None:
        area = self.height * self.width
        if area > limits.SHEET_CELLS:
            cause = f"a sheet spans over {limits.SHEET_CELLS:,} cells, the limit"
        elif area > max(limits.SHEET_ANY_SHARE_CELLS, limits.SHEET_CELLS_PER_VALUE * self.filled):
            cause = f"a sheet has only {self.filled:,} values"
        else:
            return
        raise InputError(
            f"{file}: {cause}, and reaches {_letters(self.width)}{self.height}. "
            "Delete stray cells far from the table, or save the sheet as CSV."
        )


def check_workbook(file: File) -> None:
    if not zipfile.is_zipfile(file.path):
        return
    with zipfile.ZipFile(file.path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{file} unpacks to over {limits.WORKBOOK_BYTES >> 30} GB, the limit for "
                "a workbook. Save the sheet as CSV."
            )
        if "content.xml" in archive.namelist():  # all its sheets are loaded at once
            for extent in _ods_extents(archive):
                extent.check(file)


def check_sheet(file: File, sheet: str) -> None:
    if not zipfile.is_zipfile(file.path):
        return  # .xls, whose sheets cannot be large
    with zipfile.ZipFile(file.path) as archive:
        for name in _members(archive, sheet):
            measure = _xlsb_extent if name.endswith(".bin") else _xlsx_extent
            measure(archive, name).check(file)


def _members(archive: zipfile.ZipFile, sheet: str) -> list[str]:
    """The sheet's own part of the archive, or those of all sheets if that is not plain."""
    every = [name for name in archive.namelist() if re.fullmatch("xl/worksheets/[^/]+", name)]
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return every
    entries = [entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet]
    ids = {value for entry in entries for key, value in entry.items() if key.endswith("}id")}
    own = {posixpath.basename(link.get("Target", "")) for link in links if link.get("Id") in ids}
    return [name for name in every if posixpath.basename(name) in own] or every


def _xlsx_extent(archive: zipfile.ZipFile, name: str) -> _Extent:
    extent, tail = _Extent(), b""
    with archive.open(name) as sheet:
        while chunk := sheet.read(1 << 20):
            whole, mark, rest = (tail + chunk).rpartition(b">")
            if addresses := _CELL_ADDRESS.findall(whole + mark):
                columns, rows = zip(*addresses, strict=True)
                width = max(
                    sum((c - 64) * 26**i for i, c in enumerate(letters[::-1]))
                    for letters in set(columns)
                )
                extent.add(max(map(int, set(rows))), width, len(addresses))
            tail = rest[-256:]
    return extent


def _xlsb_extent(archive: zipfile.ZipFile, name: str) -> _Extent:
    data, extent, row, at = archive.read(name), _Extent(), 0, 0

    def number() -> int:  # seven bits in each byte, lowest first
        nonlocal at
        value = shift = 0
        while at < len(data) and shift < 28:
            value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
            if data[at - 1] < 128:
                break
        return value

    while at < len(data):
        kind, size = number(), number()
        if size >= 4 and at + size <= len(data):
            if kind == _XLSB_ROW:
                row = struct.unpack_from("<I", data, at)[0]
            elif kind in _XLSB_VALUES:
                extent.add(row + 1, struct.unpack_from("<I", data, at)[0] + 1)
        at += size
    return extent


def _ods_extents(archive: zipfile.ZipFile) -> Iterator[_Extent]:
    extent, row = _Extent(), 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_ODS_TABLE}table-row":
                rows, column = int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
                row += rows
                for cell in element:
                    columns = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                    column += columns
                    if cell.get(_ODS_VALUE):
                        extent.add(row, column, rows * columns)
                element.clear()
            elif element.tag == f"{_ODS_TABLE}table":
                yield extent
                extent, row = _Extent(), 0


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""
