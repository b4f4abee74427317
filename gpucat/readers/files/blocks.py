"""Delimited text cut into blocks of whole rows, which are parsed on several threads."""

import codecs
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from gpucat.errors import InputError
from gpucat.readers.files import cells, limits
from gpucat.readers.files.compiled import TEXT_KERNELS
from gpucat.readers.files.decoding import count_lines
from gpucat.readers.files.locate import File
from gpucat.readers.files.records import OpenQuote, split_records
from gpucat.threads import Workers, usable_cores

_BLOCK_BYTES_PER_COLUMN = 512  # each block costs pyarrow some time for every column
_BYTES_WORTH_THREADS = 2**22
_RUN_BYTES, _RUN_CELLS = 2**25, 2**23  # a whole batch, so that no dictionaries need merging
_SECONDS_SAVED_PER_BYTE = 1e-8


@dataclass(frozen=True)
class _Block:
    data: bytes
    line: int
    n_lines: int
    share: float
    regular: bool  # quoted as pyarrow expects


class BlockParser:
    def __init__(self, file: File, sep: str, names: Sequence[str], has_names: bool) -> None:
        self.file, self.sep, self.names, self.has_names = file, sep, list(names), has_names
        self._is_compiled = False
        self._as_text = csv.ConvertOptions(
            column_types=dict.fromkeys(names, cells.TEXT), check_utf8=False, null_values=[]
        )

    def parse(
        self, chunks: Iterable[tuple[bytes, float]], line: int
    ) -> Generator[tuple[pa.Table, float], None, None]:
        """Yield tables in order, from chunks of whole lines that begin at `line`."""
        size = self.file.path.stat().st_size
        n_threads = min(8, pa.cpu_count(), usable_cores()) if size > _BYTES_WORTH_THREADS else 1
        if len(self.names) > 1 and TEXT_KERNELS.pays(size * _SECONDS_SAVED_PER_BYTE):
            self._is_compiled = TEXT_KERNELS.is_ready()
        with closing(Workers(n_threads)) as workers:
            blocks = self._blocks(self._long_enough(chunks), line)
            for tables in workers.map(self._tables, self._runs(blocks)):
                yield from tables

    def _runs(self, blocks: Iterable[_Block]) -> Generator[list[_Block], None, None]:
        """Blocks to parse in one call. The runs grow, so that the first rows come soon."""
        run, room = list[_Block](), 1
        for block in blocks:
            if run and not block.regular:
                yield run
                run = []
            run.append(block)
            n_bytes = sum(len(each.data) for each in run)
            n_cells = sum(each.n_lines for each in run) * len(self.names)
            if (
                n_bytes >= room
                or n_cells >= _RUN_CELLS
                or not (block.regular and self._is_compiled)
            ):
                yield run
                run, room = [], min(4 * n_bytes + room, _RUN_BYTES)
        if run:
            yield run

    def _tables(self, run: Sequence[_Block]) -> list[tuple[pa.Table, float]]:
        if self._is_compiled and run[0].regular:
            from gpucat.readers.files.compiled.parsing import parse

            parts, most_rows = [each.data for each in run], sum(each.n_lines for each in run) + 1
            if columns := parse(parts, self.sep, len(self.names), most_rows):
                return [(pa.Table.from_arrays(columns, self.names), run[-1].share)]
        return [(self._table(block), block.share) for block in run]

    def _long_enough(
        self, chunks: Iterable[tuple[bytes, float]]
    ) -> Generator[tuple[bytes, float], None, None]:
        least = min(_BLOCK_BYTES_PER_COLUMN * len(self.names), limits.ROW_BYTES)
        parts, n_bytes = list[bytes](), 0
        for data, share in chunks:
            parts.append(data)
            if (n_bytes := n_bytes + len(data)) >= least:
                yield b"".join(parts), share
                parts, n_bytes = [], 0
        if parts:
            yield b"".join(parts), 1.0

    def _blocks(
        self, chunks: Iterable[tuple[bytes, float]], line: int
    ) -> Generator[_Block, None, None]:
        pending = b""
        for data, share in chunks:
            pending += data
            if len(pending) > limits.ROW_BYTES:
                self._check_first_row(pending, line)
            end = self._end_of_regular_rows(pending)
            regular = end is not None and self.sep != " "
            if end is None:
                text = pending.decode()
                unclosed = self._open_quote(text, line)
                end = len(text[: unclosed.start].encode()) if unclosed else len(pending)
            if len(self.names) == 1 and end == len(pending) <= limits.ROW_BYTES:
                # Blank lines are missing values here, unless nothing follows them.
                end = len(pending.rstrip(b"\r\n"))
                end += bool(end) * (2 if pending[end : end + 2] == b"\r\n" else 1)
            if end:
                whole, pending = pending[:end], pending[end:]
                yield _Block(whole, line, n_lines := count_lines(whole), share, regular)
                line += n_lines
            if len(pending) > limits.ROW_BYTES:
                break
        if b'"' in pending and (unclosed := self._open_quote(pending.decode(), line)):
            raise unclosed.explained(self.file, len(pending) > limits.ROW_BYTES)

    def _check_first_row(self, data: bytes, line: int) -> None:
        """Its quoted line breaks may hide how long it is."""
        text = data.decode()
        with suppress(OpenQuote):
            end = next(split_records(text, self.sep)).end
            if len(text[:end].rstrip("\r\n").encode()) > limits.ROW_BYTES:
                raise limits.long_row_error(self.file, line)

    def _end_of_regular_rows(self, data: bytes) -> int | None:
        """Where the last whole row ends, if every quote opens a field, closes one or is doubled."""
        if b'"' not in data:
            return len(data)
        if self._is_compiled:
            from gpucat.readers.files.compiled.scanning import end_of_regular_rows

            return end_of_regular_rows(data, self.sep)
        padded = np.frombuffer(b"\n" + data + b"\n", np.uint8)
        quotes = np.flatnonzero(padded == ord('"')) - 1
        edge = np.zeros(256, bool)
        edge[list(f'{self.sep}"\r\n'.encode())] = True
        if not (edge[padded[quotes[::2]]].all() and edge[padded[quotes[1::2] + 2]].all()):
            return None
        end, quotes_before = len(data), len(quotes)
        while quotes_before % 2:
            opening = quotes[quotes_before - 1]
            feed = data.rfind(b"\n", 0, opening)
            end = max(feed, data.rfind(b"\r", feed + 1, opening)) + 1
            quotes_before = int(np.searchsorted(quotes, end))
        return end

    def _open_quote(self, text: str, line: int) -> OpenQuote | None:
        try:
            deque(split_records(text, self.sep, line), maxlen=0)
        except OpenQuote as unclosed:
            return unclosed
        return None

    def _table(self, block: _Block) -> pa.Table:
        # pyarrow would drop a mark there, so a value would depend on where blocks begin.
        if block.regular and not block.data.startswith(codecs.BOM_UTF8):
            # Arrow's own memory, so that its threads never need the interpreter to free it.
            buffer = pa.allocate_buffer(len(block.data))
            pa.FixedSizeBufferWriter(buffer).write(block.data)
            reading = csv.ReadOptions(
                use_threads=False, block_size=len(buffer) + 1, column_names=self.names
            )
            parsing = csv.ParseOptions(
                delimiter=self.sep,
                newlines_in_values=b'"' in block.data,
                ignore_empty_lines=len(self.names) > 1,
            )
            try:
                return csv.read_csv(pa.BufferReader(buffer), reading, parsing, self._as_text)
            except pa.ArrowInvalid:
                pass  # the slow path reads it, or says on which line it cannot
        return pa.Table.from_batches([cells.text_batch(self._rows(block), self.names)])

    def _rows(self, block: _Block) -> list[list[str]]:
        rows = []
        for record in split_records(block.data.decode(), self.sep, block.line):
            limits.check_width(self.file, len(record.fields), record.line)
            if (count := len(record.fields)) == len(self.names):
                rows.append(record.fields)
            elif record.filled:
                remedy = (
                    f"Quote values that contain {self.sep!r}"
                    if count > len(self.names)
                    else "Complete or remove the line"
                )
                raise InputError(
                    f"{self.file}, line {record.line}: {count:,} field{'s' * (count > 1)}, but "
                    f"the {'header' if self.has_names else 'first row'} has {len(self.names):,}. "
                    f"{remedy}, or set --sep."
                )
        return rows
