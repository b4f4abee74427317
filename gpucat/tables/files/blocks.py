"""Delimited text cut into blocks of whole rows, which are parsed on several threads."""

import os
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from gpucat.errors import InputError
from gpucat.tables.files import cells, limits
from gpucat.tables.files.decoding import count_lines
from gpucat.tables.files.locate import File
from gpucat.tables.files.records import OpenQuote, split_records


@dataclass(frozen=True)
class _Block:
    data: bytes
    line: int
    share: float
    regular: bool  # quoted as pyarrow expects


class BlockParser:
    def __init__(self, file: File, sep: str, names: Sequence[str], has_names: bool) -> None:
        self.file, self.sep, self.names, self.has_names = file, sep, list(names), has_names
        self._as_text = csv.ConvertOptions(
            column_types=dict.fromkeys(names, cells.TEXT), check_utf8=False, null_values=[]
        )

    def parse(
        self, chunks: Iterable[tuple[bytes, float]], line: int
    ) -> Generator[tuple[pa.Table, float], None, None]:
        """Yield tables in order, from chunks of whole lines that begin at `line`."""
        workers = min(16, pa.cpu_count(), _usable_cores())
        waiting: deque[tuple[Future[pa.Table], float]] = deque()
        with ThreadPoolExecutor(workers, "gpucat-read") as pool:
            for block in self._blocks(chunks, line):
                waiting.append((pool.submit(self._table, block), block.share))
                if len(waiting) > 2 * workers + 2:
                    future, share = waiting.popleft()
                    yield future.result(), share
            for future, share in waiting:
                yield future.result(), share

    def _blocks(
        self, chunks: Iterable[tuple[bytes, float]], line: int
    ) -> Generator[_Block, None, None]:
        pending, open_line = b"", None
        for data, share in chunks:
            pending += data
            end, regular, open_line = len(pending), self.sep != " ", None
            if b'"' in pending and not self._quotes_pair_up(pending):
                end, regular, open_line = self._whole_rows(pending, line)
            elif len(self.names) == 1:
                # Blank lines are missing values here, unless nothing follows them.
                end = len(pending.rstrip(b"\r\n"))
                end += bool(end) * (2 if pending[end : end + 2] == b"\r\n" else 1)
            if end:
                whole, pending = pending[:end], pending[end:]
                yield _Block(whole, line, share, regular)
                line += count_lines(whole)
            if len(pending) > limits.ROW_BYTES and open_line:
                break
        if open_line:
            raise InputError(
                f'{self.file}, line {open_line}: a quote (") opens a value and is not closed. '
                "Close it, or quote the whole value and double the quotes inside it."
            )

    def _quotes_pair_up(self, data: bytes) -> bool:
        """Whether every quote opens a field, closes one or is doubled inside one."""
        codes = np.frombuffer(b"\n" + data + b"\n", np.uint8)
        quotes = np.flatnonzero(codes == ord('"'))
        edge = np.zeros(256, bool)
        edge[list(f'{self.sep}"\r\n'.encode())] = True
        opening, closing = codes[quotes[::2] - 1], codes[quotes[1::2] + 1]
        return len(quotes) % 2 == 0 and bool(edge[opening].all() and edge[closing].all())

    def _whole_rows(self, data: bytes, line: int) -> tuple[int, bool, int | None]:
        """Where the last whole row ends, whether those are regular, and where a quote is open."""
        text = data.decode()
        try:
            deque(split_records(text, self.sep, line), maxlen=0)
        except OpenQuote as unclosed:
            whole = text[: unclosed.start].encode()
            return len(whole), self.sep != " " and self._quotes_pair_up(whole), unclosed.line
        return len(data), False, None

    def _table(self, block: _Block) -> pa.Table:
        if block.regular:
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


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
