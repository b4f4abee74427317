"""A copy of the input with each row's cluster."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpucat.atomic import atomic_path, check_destination
from gpucat.errors import InputError
from gpucat.threads import Workers

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from gpucat.atomic import PathLike
    from gpucat.explain.scores import Scores
    from gpucat.export.added_columns import AddedColumns
    from gpucat.readers.files.table import FileTable

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".csv.gz": ",", ".tsv.gz": "\t"}
_PROGRAMS = {".sav": "SPSS", ".dta": "Stata"}
_EXTENSIONS = (*_SEPARATORS, *_PROGRAMS, ".parquet", ".pq")
_LABEL_ROWS = 1 << 20
_SECONDS_SAVED_PER_CELL, _SECONDS_WORTH_THREADS = 2.5e-8, 0.2


def check_output(path: PathLike, inputs: Sequence[PathLike]) -> None:
    """Refuse, before any work is done, an output that could not or should not be written."""
    if _extension(path) in _PROGRAMS and not all(map(find_spec, ("pyreadstat", "pandas"))):
        raise InputError(
            f"Writing {path} needs gpucat's 'stats' extra. "
            "Run 'pip install pyreadstat pandas', or write .csv or .parquet."
        )
    check_destination(path, inputs)


def write_labelled(
    table: FileTable, labels: np.ndarray, path: PathLike, *, labels_only: bool = False,
    names: Sequence[str] | None = None, scores: Scores | None = None,
) -> str:  # fmt: skip
    """Write every row of `table` with its label. Returns the name of the labels' column."""
    from gpucat.export.added_columns import AddedColumns

    check_output(path, table.paths)
    added = AddedColumns(labels, names, scores)
    headings = added.headings(() if labels_only else set(table.names))
    batches = _alone(added, headings) if labels_only else _after_the_rows(table, added, headings)
    extension = _extension(path)
    with atomic_path(path) as temporary, closing(batches):
        if extension in _SEPARATORS:
            _write_text(batches, temporary, extension, len(labels))
        elif extension in _PROGRAMS:
            from gpucat.export.statistical import write_statistical

            source = None if labels_only else table
            value_labels = {headings[0]: names} if names else {}
            write_statistical(batches, source, temporary, _PROGRAMS[extension], value_labels)
        else:
            numbers = [] if labels_only else _plain_numbers(table)
            typed = (_with_numbers(batch, numbers) for batch in batches)
            _write_parquet(typed, temporary, plain_text=table.is_text)
    return headings[0]


def _extension(path: PathLike) -> str:
    for extension in _EXTENSIONS:
        if os.fspath(path).lower().endswith(extension):
            return extension
    raise InputError(
        f"Cannot tell which format to write {path} in. "
        "End the name in .csv, .tsv, .csv.gz, .tsv.gz, .parquet, .sav or .dta."
    )


def _alone(added: AddedColumns, headings: list[str]) -> Generator[pa.RecordBatch, None, None]:
    import pyarrow as pa

    for start in range(0, max(1, len(added.labels)), _LABEL_ROWS):
        yield pa.RecordBatch.from_arrays(added.arrays(slice(start, start + _LABEL_ROWS)), headings)


def _after_the_rows(
    table: FileTable, added: AddedColumns, headings: list[str]
) -> Generator[pa.RecordBatch, None, None]:
    done, labels = 0, added.labels
    with closing(table.verbatim_batches("Labelling")) as batches:
        for batch in batches:
            start, done = done, done + batch.num_rows
            if done <= len(labels):
                longer = batch
                for heading, array in zip(headings, added.arrays(slice(start, done)), strict=True):
                    longer = longer.append_column(heading, array)
                yield longer
    if done != len(labels):
        raise InputError(
            f"The input has {done:,} rows, but there are {len(labels):,} labels. "
            "If it changed since it was read, run again."
        )


def _write_text(batches: Iterable[pa.RecordBatch], path: Path, extension: str, n_rows: int) -> None:
    import gzip

    from gpucat.export.spelling import LineMaker, line_makers
    from gpucat.readers.files.cells import strings
    from gpucat.readers.files.compiled import TEXT_KERNELS

    sep, first = _SEPARATORS[extension], next(batches := iter(batches))
    seconds = n_rows * first.num_columns * _SECONDS_SAVED_PER_CELL
    compiled = TEXT_KERNELS.pays(seconds) and TEXT_KERNELS.is_ready()
    header = [strings([name]) for name in first.schema.names]
    parts = chain([header], (batch.columns for batch in chain([first], batches)))
    makers = (maker for columns in parts for maker in line_makers(columns, sep, compiled))

    def made(maker: LineMaker) -> Any:
        # A gzip file may be several joined, so each thread packs its own lines.
        return gzip.compress(maker(), 4, mtime=0) if extension.endswith(".gz") else maker()

    n_jobs = None if seconds > _SECONDS_WORTH_THREADS else 1
    with path.open("wb") as stream, closing(Workers(n_jobs)) as workers:
        stream.writelines(workers.map(made, makers))


def _plain_numbers(table: FileTable) -> list[str]:
    """The columns of an SPSS, Stata or SAS file that are numbers with no other meaning."""
    return [
        name
        for name, variable in table.variables.items()
        if not (variable.is_string or variable.labels or variable.clock)
    ]


def _with_numbers(batch: pa.RecordBatch, names: Sequence[str]) -> pa.RecordBatch:
    import pyarrow as pa

    from gpucat.readers.files.cells import strings

    columns = dict(zip(batch.schema.names, batch.columns, strict=True))
    for name in names:
        # A missing value such as .a has no number.
        texts = [None if t[:1] in "." else t for t in columns[name].dictionary.to_pylist()]
        columns[name] = strings(texts).cast(pa.float64()).take(columns[name].indices)
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns)) if names else batch


def _write_parquet(
    batches: Generator[pa.RecordBatch, None, None], path: Path, plain_text: bool
) -> None:
    import pyarrow.parquet as pq

    first = next(batches)
    # Without Arrow's own schema, text that was read as dictionaries comes back as plain strings.
    with (
        path.open("wb") as stream,
        pq.ParquetWriter(stream, first.schema, store_schema=not plain_text) as writer,
    ):
        for batch in chain([first], batches):
            writer.write_batch(batch)
