"""Weka's ARFF files, dense or sparse. Values stay text, as they would in a CSV file."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing

import pyarrow as pa

from gpucat.errors import InputError
from gpucat.readers.files import cells, limits
from gpucat.readers.files.header import unique_names
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Batches, Reader
from gpucat.readers.values import MISSING

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.I)
_VALUE = re.compile(rf"""\s*+({_QUOTED}|(?!['"])[^,\t]*+) *+([,\t]|$)""")
_SPARSE_VALUE = re.compile(rf"\s*+(\d{{1,9}})\s++({_QUOTED}|[^,]++)\s*+(?:,|$)")
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%]|(?<=[^\s,}}'\"])%)*+")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_BATCH_CELLS = 2_000_000  # each is a Python string for a while


class ArffReader(Reader):
    def __init__(self, file: File, options: ReadOptions) -> None:
        super().__init__(file, options)
        header: list[str] = []
        missing: list[frozenset[str]] = []
        self._omitted: list[str] = []  # what a sparse row means by leaving a column out
        with closing(self._lines()) as lines:
            for number, line, _ in lines:
                if line.lower() == "@data" and header:
                    self._data_line = number
                    break
                if attribute := _ATTRIBUTE.match(line):
                    name, kind = attribute.groups()
                    if kind.lower().startswith("relational"):
                        raise self._error(number, "a relational attribute. Flatten it first")
                    header.append(_unquote(name))
                    values = self._dense(number, kind[1:-1]) if kind.startswith("{") else ["0"]
                    self._omitted.append(values[0])
                    # A declared value is a category, even if it is spelled NA.
                    missing.append(MISSING.difference(map(str.strip, values)) | {"?", ""})
                    limits.check_width(file, len(header))
                elif not line.lower().startswith("@relation"):
                    raise self._error(number, "expected @attribute or @data. Correct the line")
            else:
                raise InputError(f"{file} has no @data line. Check that the file is complete.")
            self.has_rows = next(lines, None) is not None
        self.names = unique_names(header, self.note)
        self._missing = dict(zip(self.names, missing, strict=True))

    def clean(self, name: str, column: pa.Array) -> pa.Array:
        return cells.clean(column, self._missing[name], self.given_missing, None)

    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        width = len(self.names)
        most_rows = min(limits.batch_rows(width), _BATCH_CELLS // width)
        rows, size = [], 0
        with closing(self._lines()) as lines:
            for number, line, share in lines:
                if number <= self._data_line:
                    continue
                if re.search(r",\s*\{[^{}]*\}$", line):
                    raise self._error(number, "a row weight. Remove it, and pass sample_weight")
                row = self._sparse(number, line) if line[0] == "{" else self._dense(number, line)
                if len(row) != width:
                    raise self._error(
                        number,
                        f"{len(row)} value{'s' * (len(row) > 1)}, but {width} attributes are "
                        "declared. Correct the line",
                    )
                rows.append(row)
                size += len(line)
                if len(rows) >= most_rows or size > limits.BATCH_BYTES:
                    yield cells.text_batch(rows, self.names).select(list(columns)), share
                    rows, size = [], 0
        if rows:
            yield cells.text_batch(rows, self.names).select(list(columns)), 1.0

    def _lines(self) -> Generator[tuple[int, str, float], None, None]:
        """Numbered lines, without comments and blank ones."""
        number = 0
        with closing(self.text_chunks()) as chunks:
            for data, share in chunks:
                for raw in data.splitlines():
                    number += 1
                    line = raw.decode()
                    if "%" in line and (content := _BEFORE_COMMENT.match(line)):
                        line = content[0]
                    if line := line.strip():
                        yield number, line, share

    def _dense(self, number: int, line: str) -> list[str]:
        if not re.search(r"""['"\t]""", line):
            return line.split(",")
        values, position = [], 0
        while match := _VALUE.match(line, position):
            values.append(_unquote(match[1]))
            if not match[2]:
                return values
            position = match.end()
        raise self._error(number, "a quote is not closed at the end of its value. Close it")

    def _sparse(self, number: int, line: str) -> list[str]:
        row, position, inside = self._omitted.copy(), 0, line[1:-1].strip()
        while position < len(inside):
            match = _SPARSE_VALUE.match(inside, position)
            if not match or int(match[1]) >= len(row) or line[-1] != "}":
                raise self._error(number, "expected {column value, ...}. Correct the line")
            row[int(match[1])], position = _unquote(match[2]), match.end()
        return row

    def _error(self, number: int, message: str) -> InputError:
        return InputError(f"{self.file}, line {number}: {message}.")


def _unquote(value: str) -> str:
    if not re.fullmatch(_QUOTED, value):
        return value
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), value[1:-1])
