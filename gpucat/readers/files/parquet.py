"""Parquet files, a few rows at a time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise

import pyarrow as pa
import pyarrow.parquet as pq

from gpucat.errors import InputError
from gpucat.readers.files import cells, limits
from gpucat.readers.files.header import unique_names
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Batches, Reader

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_DICTIONARY_BYTES, _DICTIONARY_ROWS, _INDEX_BYTES = 2 << 20, 250_000, 2


class ParquetReader(Reader):
    is_text = False

    def __init__(self, file: File, options: ReadOptions) -> None:
        super().__init__(file, options)
        with self._explained(), pq.ParquetFile(file.path) as source:
            schema, self.has_rows = source.schema_arrow, source.metadata.num_rows > 0
        limits.check_width(file, len(schema))
        self._stored = schema.names
        names = unique_names(schema.names, self.note)
        self._position = {n: i for i, n in enumerate(names) if not _UNNAMED_INDEX.fullmatch(n)}
        if len(self._position) < len(names):
            self.note("Skipped the row index that pandas stored.")
        self.types = {name: schema.field(i).type for name, i in self._position.items()}
        self.types |= {key: pa.string() for key in file.partition if key not in self.types}
        self.names = list(self.types)
        if not self.names:
            raise self.empty_error()

    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        stored = {name: self._position[name] for name in columns if name in self._position}
        wanted = [self._stored[i] for i in stored.values()]
        text = [self._stored[i] for name, i in stored.items() if _is_text(self.types[name])]
        # pyarrow selects by name, where "a.b" also means a field of the column "a".
        by_name = len(set(self._stored)) == len(self._stored) and "." not in "".join(wanted)
        with (
            self._explained(),
            pq.ParquetFile(
                self.file.path,
                read_dictionary=None if verbatim else self._repetitive(text),
                buffer_size=1 << 16,
                pre_buffer=False,
                page_checksum_verification=True,
            ) as source,
        ):
            done, total = 0, source.metadata.num_rows
            rows = self._batch_rows(source.metadata, list(stored if by_name else self._position))
            groups = None if self.span is None else list(self.span)
            for batch in source.iter_batches(rows, groups, wanted if by_name else None):
                arrays = [
                    batch.column(self._stored[stored[name]] if by_name else stored[name])
                    if name in stored
                    else self._partition_column(name, batch.num_rows)
                    for name in columns
                ]
                done += batch.num_rows
                yield pa.RecordBatch.from_arrays(arrays, list(columns)), done / max(1, total)

    def spans(self, count: int) -> list[range]:
        """Runs of row groups, with about as many rows in each."""
        with self._explained():
            metadata = pq.read_metadata(self.file.path)
        n_groups, n_rows = metadata.num_row_groups, metadata.num_rows
        ends = accumulate(metadata.row_group(group).num_rows for group in range(n_groups))
        cut_after = {end: group + 1 for group, end in enumerate(ends) if 0 < end < n_rows}
        if not cut_after:
            return []
        even = (n_rows * index // count for index in range(1, count))
        cuts = {cut_after[min(cut_after, key=lambda end: abs(end - row))] for row in even}
        return [range(*bounds) for bounds in pairwise([0, *sorted(cuts), n_groups])]

    def _repetitive(self, names: Sequence[str]) -> list[str]:
        """The columns stored in few bytes. Any other's dictionary would grow with every batch.

        pyarrow cannot read delta encodings into a dictionary at all.
        """
        if not names:
            return []
        metadata, bulky = pq.read_metadata(self.file.path), set()
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            most = _DICTIONARY_BYTES + _INDEX_BYTES * group.num_rows
            for column in map(group.column, range(group.num_columns)):
                is_large = (
                    column.total_uncompressed_size > most and group.num_rows > _DICTIONARY_ROWS
                )
                if is_large or any(name.startswith("DELTA") for name in column.encodings):
                    bulky.add(column.path_in_schema)
        return [name for name in names if name not in bulky]

    def _batch_rows(self, metadata: pq.FileMetaData, columns: Sequence[str]) -> int:
        """Fewer rows than usual if they are long, as stored or once decoded."""
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        row_bytes = max((g.total_byte_size // g.num_rows for g in groups if g.num_rows), default=1)
        decoded = sum(_cell_bytes(self.types[name]) for name in columns)
        return limits.batch_rows(len(columns), max(row_bytes, decoded))

    def _partition_column(self, name: str, n_rows: int) -> pa.Array:
        value = self.file.partition[name]
        return pa.repeat(cells.strings([None if value == _NULL_PARTITION else value])[0], n_rows)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except (OSError, UnicodeError, pa.ArrowException) as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise InputError(
                f"{self.file}: the Parquet file is cut short or damaged ({cause!r}). "
                "Copy or export it again."
            ) from None


def _cell_bytes(kind: pa.DataType) -> int:
    return -(-kind.bit_width // 8) if pa.types.is_primitive(kind) else 4


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())
