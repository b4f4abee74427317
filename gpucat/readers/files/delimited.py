"""CSV, TSV and their relatives. Every value stays text."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, Self

import pyarrow as pa

from gpucat.errors import InputError
from gpucat.readers.files import cells, dialect, limits
from gpucat.readers.files.blocks import BlockParser
from gpucat.readers.files.cuts import byte_spans
from gpucat.readers.files.decimals import find_decimals
from gpucat.readers.files.decoding import count_lines, utf8_chunks
from gpucat.readers.files.header import find_start, unique_names
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Batches, Reader
from gpucat.readers.files.records import OpenQuote, split_records

_SAMPLE_BYTES = 1 << 19
_SAMPLE_ROWS = 1000
_CELLS_WORTH_A_BATCH = 2**20
_DECLARED_SEPARATOR = re.compile(r'"?sep=([ -~\t])"?(?:\r\n?|\n)')  # Excel's convention
_NOT_A_TABLE = re.compile(r'\s*(?:<\?xml|<!doctype|<html|(?:\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[)', re.I)


class _Oddities(NamedTuple):
    """What only a full read finds, and a note tells."""

    empty_rows: int = 0
    repeated_headers: int = 0
    last_row: Sequence[str] = ()


class DelimitedReader(Reader):
    sep: str
    _oddities = _Oddities()

    def __init__(self, file: File, options: ReadOptions, expected: Sequence[str] | None) -> None:
        super().__init__(file, options)
        text, complete = self._sample()
        declared = _DECLARED_SEPARATOR.match(text)
        if options.sep is None and _NOT_A_TABLE.match(text):
            raise InputError(f"{file} holds JSON, HTML or XML. Export the table as CSV or Parquet.")
        self.sep = options.sep or (
            declared[1]
            if declared
            else dialect.detect_separator(file, text, options.fitted.sep, expected)
        )
        if self.sep != ",":
            self.note(
                f"Values are separated by {dialect.SEPARATORS.get(self.sep, repr(self.sep))}."
            )
        records = dialect.sample_records(text, self.sep, _SAMPLE_ROWS)[bool(declared) :]
        for record in records:
            limits.check_width(file, len(record.fields), record.line)
        if not any(record.filled for record in records):
            raise self._no_table_error(text)
        start = find_start(records, options.header, self.note, expected)
        self.has_names = start.header is not None
        header = start.header or [""] * start.width
        body = records[start.body :]
        above = records[start.body - 1] if start.body else None
        self._line = above.next_line if above else 1 + bool(declared)
        offset = above.end if above else declared.end() if declared else 0
        self._skip = len(text[:offset].encode())
        self.has_rows = not complete or bool(text[offset:].strip(f"{self.sep} \t\r\n"))
        if start.width == 1 and options.sep is None:
            self.note("Found only one column. If there are more, set --sep.")

        rows = [record.fields for record in body if len(record.fields) == start.width]
        self._fields = unique_names(header)
        unused = self._unused_columns(header, rows)
        kept = [i for i in range(start.width) if i not in unused]
        self.names = unique_names([header[i] for i in kept], self.note if self.has_names else None)
        self._position = dict(zip(self.names, kept, strict=True))
        self.declared = start.declared_by_name(self._position)
        sample = list(zip(*rows, strict=True)) or [()] * start.width
        columns = {name: sample[i] for name, i in self._position.items()}
        decimals = find_decimals(columns, self.sep, options, self.note)
        self.number_styles, self.decimals = decimals.styles, decimals.marks

    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        positions = [self._position[name] for name in columns]
        with closing(self._all_fields()) as batches:
            for batch, share in batches:
                yield batch.select(positions).rename_columns(list(columns)), share

    def spans(self, count: int) -> list[range]:
        """Runs of bytes. If any fails to read, none can be trusted: see `cuts`."""
        if len(self._fields) == 1:  # whether a blank line is a row depends on what follows it
            return []
        # `_skip` counts bytes of UTF-8, after any mark. The file's own may be twice as many.
        past_header = 2 * self._skip + 3
        encoding = self.encoding or "utf-8"
        return byte_spans(self.file, count, encoding, self.sep, len(self._fields), past_header)

    def absorb(self, copies: Sequence[Self]) -> None:
        super().absorb(copies)
        empty, repeated, last_rows = zip(*(other._oddities for other in copies), strict=True)
        self._note_oddities(_Oddities(sum(empty), sum(repeated), last_rows[-1]))

    def _sample(self) -> tuple[str, bool]:
        """The first lines, and whether they are the whole file."""
        sample = b""
        with closing(self.text_chunks()) as chunks:
            for data, _ in chunks:
                sample += data
                enough = len(sample) > _SAMPLE_BYTES and count_lines(sample) > 10
                if enough or len(sample) > limits.ROW_BYTES // 2:
                    return sample.decode(), False
        return sample.decode(), True

    def _no_table_error(self, text: str) -> InputError:
        try:
            first = list(islice(split_records(text, self.sep), _SAMPLE_ROWS + 1))
        except OpenQuote as unclosed:
            return unclosed.explained(self.file)
        if len(first) > _SAMPLE_ROWS:
            return InputError(
                f"{self.file}: the first {_SAMPLE_ROWS:,} lines are empty. Remove them."
            )
        return self.empty_error()

    def _unused_columns(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> set[int]:
        """Columns with no name and no value, as a trailing separator makes."""
        unused = {
            i
            for i, name in enumerate(header)
            if not name.strip() and not any(row[i].strip() for row in rows)
        }
        if not self.has_names:  # there, only position tells a margin from an empty column
            unused = {i for i in unused if unused.issuperset(range(i, len(header)))}
        if unused:
            with closing(self._all_fields()) as batches:
                for batch, _ in batches:
                    unused -= {
                        i for i in unused if "".join(batch[i].dictionary.to_pylist()).strip()
                    }
                    if not unused:
                        break
        if unused:
            self.note(f"Skipped {len(unused):,} unnamed empty column{'s' * (len(unused) > 1)}.")
        return unused

    def _body(self) -> Generator[tuple[bytes, float], None, None]:
        skip = 0 if self.span and self.span.start else self._skip
        # Spans take the encoding that the file's start showed.
        options = replace(self.options, encoding=self.encoding) if self.span else self.options
        with closing(utf8_chunks(self.file, options, self._found_encoding, self.span)) as chunks:
            for data, share in chunks:
                if skip < len(data):
                    yield data[skip:], share
                skip = max(0, skip - len(data))

    def _all_fields(self) -> Batches:
        parser = BlockParser(self.file, self.sep, self._fields, self.has_names)
        most_rows = limits.batch_rows(len(self._fields))
        skipped, repeated, last = 0, 0, None
        with closing(self._body()) as body, closing(parser.parse(body, self._line)) as tables:
            for table, share in _gathered(tables, most_rows):
                for batch in table.combine_chunks().to_batches(most_rows):
                    kept = cells.without_empty_rows(batch) if batch.num_columns > 1 else batch
                    skipped += batch.num_rows - kept.num_rows
                    if kept.num_rows:
                        repeated += cells.count_rows_like(kept, self._fields) * self.has_names
                        yield (last := kept), share
        last_row = [] if last is None else [column[-1].as_py() for column in last.columns]
        self._oddities = _Oddities(skipped, repeated, last_row)
        if self.span is None:
            self._note_oddities(self._oddities)

    def _note_oddities(self, found: _Oddities) -> None:
        self.note_empty_rows(found.empty_rows)
        if repeated := found.repeated_headers:
            self.note(
                f"The header recurs in {repeated:,} row{'s' * (repeated > 1)}, read as data. "
                "If files were joined, name them one by one instead."
            )
        self.note_total(found.last_row)


def _gathered(
    tables: Generator[tuple[pa.Table, float], None, None], most_rows: int
) -> Generator[tuple[pa.Table, float], None, None]:
    """Join small blocks into batches."""
    group: list[pa.Table] = []
    rows, size, done = 0, 0, 0.0
    for table, share in tables:
        is_large = table.num_rows * table.num_columns > _CELLS_WORTH_A_BATCH
        if group and (rows + table.num_rows > most_rows or size > limits.BATCH_BYTES or is_large):
            yield pa.concat_tables(group), done
            group, rows, size = [], 0, 0
        group.append(table)
        rows, size, done = rows + table.num_rows, size + table.get_total_buffer_size(), share
    if group:
        yield pa.concat_tables(group), done
