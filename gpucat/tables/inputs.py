"""Recognising what the user passed as a table."""

import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import array_api_compat
import numpy as np

from gpucat.errors import InputError, a_type, listing
from gpucat.tables import in_memory
from gpucat.tables.batch import Batch
from gpucat.tables.partitioned import PartitionedTable
from gpucat.tables.table import Piece, Table
from gpucat.tables.values import objects
from gpucat.threads import usable_cores


def open_table(X: Any) -> Table:
    """Look at any supported input without reading its rows."""
    table = X if isinstance(X, Table) else _recognise(X)
    if not table.names:
        raise InputError(
            f"The table has no columns: 0 feature(s) (shape=({table.n_rows or 0}, 0)) while a "
            "minimum of 1 is required. Check how it was selected."
        )
    if len(set(table.names)) < len(table.names):
        repeated = [name for name, count in Counter(table.names).items() if count > 1]
        raise InputError(f"Column names repeat: {listing(repeated)}. Give each its own name.")
    return table


def _is_instance(X: Any, module: str, *classes: str) -> bool:
    """isinstance, without importing a library that the user has not."""
    loaded = sys.modules.get(module)
    return isinstance(X, tuple(getattr(loaded, name) for name in classes if hasattr(loaded, name)))


def _recognise(X: Any) -> Table:
    if isinstance(X, np.ndarray):
        return in_memory.from_numpy(X)
    if _is_instance(X, "pandas", "DataFrame"):
        return in_memory.from_pandas(X)
    if _is_instance(X, "pyarrow", "Table", "RecordBatch"):
        return in_memory.from_arrow(X)
    if _is_instance(X, "gpucat.tables.files", "FileTable"):
        return _from_files(X)
    if _is_instance(X, "dask.dataframe", "DataFrame", "Series") or _is_instance(
        X, "dask.array", "Array"
    ):
        return _from_dask(X)
    if _are_paths(X):
        from gpucat.tables.files import open_files

        return _from_files(open_files(X))
    if _is_instance(X, "scipy.sparse", "sparray", "spmatrix"):
        return in_memory.from_sparse(X)
    if isinstance(X, Mapping):
        return in_memory.from_mapping(X)
    if isinstance(X, list | tuple) and not (X and _is_chunk(X[0])):
        return in_memory.from_rows(X)
    if array_api_compat.is_array_api_obj(X):
        return in_memory.from_device(X)
    return _from_other(X)


def _are_paths(X: Any) -> bool:
    if isinstance(X, list | tuple) and X and all(isinstance(p, str | os.PathLike) for p in X):
        return any(isinstance(p, os.PathLike) or "." in p or os.path.exists(p) for p in X)
    return isinstance(X, str | os.PathLike)


def _is_chunk(item: Any) -> bool:
    if isinstance(item, list):
        return bool(item) and all(isinstance(row, list) for row in item)
    return len(getattr(item, "shape", ())) == 2


def _from_other(X: Any) -> Table:
    import narwhals as nw

    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.DataFrame):
        if nw.Object in frame.schema.dtypes():
            return in_memory.from_columns(
                {s.name: objects(s.to_list()) for s in frame.iter_columns()}
            )
        return in_memory.from_arrow(frame.to_arrow())
    if hasattr(X, "__array__"):
        return in_memory.from_numpy(np.asarray(X))
    if isinstance(X, Iterable) and not isinstance(X, bytes):
        return _from_chunks(iter(X))
    raise InputError(
        f"Cannot cluster {a_type(X)}. Pass an array, a list of rows, a data frame or "
        "the path of a file."
    )


def _from_files(files: Any) -> Table:
    def read(positions: Sequence[int], most_rows: int) -> Iterator[Piece]:
        for batch in files.batches([files.names[position] for position in positions]):
            yield from in_memory.from_arrow(batch).read(range(len(positions)), most_rows)

    return Table(
        files.names, read, files.has_names,
        is_text=files.is_text, merge_case=files.options.merge_case, notes=files.notes,
    )  # fmt: skip


def files_for_workers(files: Any) -> Table:
    """Files that a Dask cluster's workers read themselves, each file as one partition."""
    return PartitionedTable.of(_from_files(files), files.split())


def _from_dask(X: Any) -> Table:
    from dask.base import compute

    if X.ndim != 2:
        raise InputError(f"Expected a 2D table, got a Dask collection of {X.ndim} dimensions.")
    if hasattr(X, "chunks"):
        if np.isnan(X.shape[1]):
            raise InputError("The Dask array's width is unknown. Call compute_chunk_sizes() first.")
        partitions = list(X.rechunk({1: -1}).to_delayed().ravel())
        heading = in_memory.from_numpy(np.empty((0, X.shape[1])))
    else:
        partitions, heading = X.to_delayed(), _recognise(X._meta)

    def read(positions: Sequence[int], most_rows: int) -> Iterator[Piece]:
        names, step = [heading.names[position] for position in positions], usable_cores()
        for start in range(0, len(partitions), step):
            for table in map(open_table, compute(*partitions[start : start + step])):
                yield from table.read(table.locate(names, "X"), most_rows)

    return PartitionedTable.of(replace(heading, read=read, n_rows=None), partitions)


def _from_chunks(chunks: Iterator[Any]) -> Table:
    """Tables that follow one another, read once. A stream of single rows is gathered first."""
    head = next(chunks, None)
    if head is None:
        raise InputError("The table has no rows: the iterable is empty, or was already used up.")
    if not (_is_chunk(head) or (_are_paths(head) and not isinstance(head, list | tuple))):
        return in_memory.from_rows([head, *chunks])
    first = open_table(head)

    def read(positions: Sequence[int], most_rows: int) -> Iterator[Piece]:
        for number, table in enumerate(chain([first], map(open_table, chunks)), start=1):
            if set(table.names) != set(first.names):
                odd = sorted(set(table.names) ^ set(first.names))
                raise InputError(
                    f"Chunk {number} and the first chunk differ in the columns {listing(odd)}. "
                    "Give every chunk the same columns."
                )
            # Factored at once, and copied, since a generator may refill the same buffer.
            for piece in table.read(
                table.locate([first.names[p] for p in positions], "X"), most_rows
            ):
                yield Piece(piece.n_rows, partial(_kept, piece.factor().owning()))

    return replace(first, read=read, n_rows=None)


def _kept(batch: Batch) -> Batch:
    return batch
