"""Whatever the user passed as a table: an array, a list, a frame, files or a Dask collection."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import array_api_compat
import numpy as np

from gpucat.arrays import HOST, Device
from gpucat.device import NoGpuError, open_gpu
from gpucat.errors import InputError, a_type, listing
from gpucat.readers.batch import Batch, LazyBatch, stack_columns
from gpucat.readers.declared import Declared
from gpucat.readers.factoring import (
    factor_column,
    factor_matrix,
    factor_on_device,
    factor_pandas,
    readable,
)
from gpucat.readers.table import PartitionedTable, Table
from gpucat.readers.values import objects
from gpucat.threads import usable_cores

READ_ONLY_ONCE = (
    "X is an iterator, which can be read only once. Pass a list of its chunks, a data frame or a "
    "file."
)
_RESHAPE = (
    "Reshape your data so that each row is a record: X.reshape(-1, 1) for one column, or "
    "X.reshape(1, -1) for one row."
)


def open_table(X: Any, **how_to_read: Any) -> Table:
    """Look at any supported input without reading its rows. `open_files` takes the keywords."""
    table = X if isinstance(X, Table) else _recognise(X, how_to_read)
    if not table.names:
        raise InputError(
            f"The table has no columns: 0 feature(s) (shape=({table.n_rows or 0}, 0)) while a "
            "minimum of 1 is required. Check how it was selected."
        )
    if len(set(table.names)) < len(table.names):
        repeated = [name for name, count in Counter(table.names).items() if count > 1]
        raise InputError(f"Column names repeat: {listing(repeated)}. Give each its own name.")
    return table


def is_sparse(X: Any) -> bool:
    return _is_instance(X, "scipy.sparse", "sparray", "spmatrix")


def _is_instance(X: Any, module: str, *classes: str) -> bool:
    """isinstance, without importing a library that the user has not."""
    loaded = sys.modules.get(module)
    return isinstance(X, tuple(getattr(loaded, name) for name in classes if hasattr(loaded, name)))


def _recognise(X: Any, how_to_read: Mapping[str, Any]) -> Table:
    if isinstance(X, np.ndarray):
        return from_numpy(X)
    if _is_instance(X, "pandas", "DataFrame"):
        return from_pandas(X)
    if _is_instance(X, "cudf", "DataFrame"):
        return from_cudf(X)
    if _is_instance(X, "pyarrow", "Table", "RecordBatch"):
        return from_arrow(X)
    if _is_instance(X, "gpucat.readers.files", "FileTable"):
        return _from_files(X)
    if _is_instance(X, "dask.dataframe", "DataFrame", "Series") or _is_instance(
        X, "dask.array", "Array"
    ):
        return _from_dask(X)
    if are_paths(X):
        from gpucat.readers.files import open_files

        return _from_files(open_files(X, **how_to_read))
    if is_sparse(X):
        return from_sparse(X)
    if isinstance(X, Mapping):
        return from_mapping(X)
    if isinstance(X, list | tuple) and not (X and _is_chunk(X[0])):
        return from_rows(X)
    if array_api_compat.is_array_api_obj(X):
        return from_device(X)
    return _from_other(X, how_to_read)


def are_paths(X: Any) -> bool:
    if isinstance(X, list | tuple) and X and all(isinstance(p, str | os.PathLike) for p in X):
        return any(isinstance(p, os.PathLike) or "." in p or os.path.exists(p) for p in X)
    return isinstance(X, str | os.PathLike)


def _is_chunk(item: Any) -> bool:
    if isinstance(item, list):
        return bool(item) and all(isinstance(row, list) for row in item)
    return len(getattr(item, "shape", ())) == 2


def _from_other(X: Any, how_to_read: Mapping[str, Any]) -> Table:
    import narwhals as nw

    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.DataFrame):
        if nw.Object in frame.schema.dtypes():
            return from_columns({s.name: objects(s.to_list()) for s in frame.iter_columns()})
        return from_arrow(frame.to_arrow())
    if hasattr(X, "__array__"):
        return from_numpy(np.asarray(X))
    if isinstance(X, Iterable) and not isinstance(X, bytes):
        return _from_stream(X, partial(open_table, **how_to_read))
    raise InputError(
        f"Cannot cluster {a_type(X)}. Pass an array, a list of rows, a data frame or "
        "the path of a file."
    )


def _from_files(files: Any) -> Table:
    def read(positions: Sequence[int], most_rows: int) -> Iterator[LazyBatch]:
        for batch in files.batches([files.names[position] for position in positions]):
            yield from from_arrow(batch).read(range(len(positions)), most_rows)

    return Table(
        files.names, read, files.has_names,
        is_text=files.is_text, merge_case=files.options.merge_case, notes=files.notes,
        declared=files.declared, file_style=lambda: files.style,
    )  # fmt: skip


def files_for_workers(files: Any) -> Table:
    """Files that a Dask cluster's workers read themselves, a large one in several partitions."""
    from gpucat.readers.files.parts import FileParts

    return PartitionedTable.of(_from_files(files), FileParts(files))


def _from_dask(X: Any) -> Table:
    from dask.base import compute

    if X.ndim != 2:
        raise InputError(f"Expected a 2D table, got a Dask collection of {X.ndim} dimensions.")
    if hasattr(X, "chunks"):
        if np.isnan(X.shape[1]):
            raise InputError("The Dask array's width is unknown. Call compute_chunk_sizes() first.")
        partitions = list(X.rechunk({1: -1}).to_delayed().ravel())
        heading = from_numpy(np.empty((0, X.shape[1])))
    else:
        partitions, heading = X.to_delayed(), _recognise(X._meta, {})

    def read(positions: Sequence[int], most_rows: int) -> Iterator[LazyBatch]:
        names, step = [heading.names[position] for position in positions], usable_cores()
        for start in range(0, len(partitions), step):
            for table in map(open_table, compute(*partitions[start : start + step])):
                yield from table.read(table.locate(names, "X"), most_rows)

    return PartitionedTable.of(replace(heading, read=read, n_rows=None, device=HOST), partitions)


def _from_stream(X: Iterable[Any], open_one: Callable[[Any], Table]) -> Table:
    """Tables that follow one another. A stream of single rows is gathered first."""
    head = next(chunks := iter(X), None)
    if head is None:
        raise InputError("The table has no rows: the iterable is empty, or was already used up.")
    if not (_is_chunk(head) or (are_paths(head) and not isinstance(head, list | tuple))):
        return from_rows([head, *chunks])
    first = open_one(head)
    begun = [chain([first], map(open_one, chunks))]

    def read(positions: Sequence[int], most_rows: int) -> Iterator[LazyBatch]:
        if not begun and isinstance(X, Iterator):
            raise InputError(READ_ONLY_ONCE)
        for number, table in enumerate(begun.pop() if begun else map(open_one, X), start=1):
            if set(table.names) != set(first.names):
                odd = sorted(set(table.names) ^ set(first.names))
                raise InputError(
                    f"Chunk {number} and the first chunk differ in the columns {listing(odd)}. "
                    "Give every chunk the same columns."
                )
            # Factored at once, and copied, since a generator may refill the same buffer.
            for lazy in table.read(
                table.locate([first.names[p] for p in positions], "X"), most_rows
            ):
                yield LazyBatch.of(lazy.fetch().owning())

    return replace(first, read=read, n_rows=None)


def _sliced(
    names: Sequence[str], n_rows: int, factor: Callable[[slice, Sequence[int] | None], Batch]
) -> Table:
    """A table in memory. `factor` gets None for the positions when it may take all columns."""

    def read(positions: Sequence[int], most_rows: int) -> Iterator[LazyBatch]:
        chosen = None if list(positions) == list(range(len(names))) else list(positions)
        for start in range(0, n_rows, most_rows):
            stop = min(start + most_rows, n_rows)
            yield LazyBatch(stop - start, partial(factor, slice(start, stop), chosen))

    return Table(names, read, n_rows=n_rows)


def _require_matrix(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"Expected a 2D table, got shape {tuple(shape)}. {_RESHAPE}")


def _from_matrix(matrix: Any, factor: Callable[[Any], Batch]) -> Table:
    def factor_part(rows: slice, columns: Sequence[int] | None) -> Batch:
        part = matrix[rows, :]
        if columns is not None:
            part = _columns_of(part, columns)
        return factor(part)

    return _sliced([f"x{j}" for j in range(matrix.shape[1])], int(matrix.shape[0]), factor_part)


def _columns_of(matrix: Any, columns: Sequence[int]) -> Any:
    if not hasattr(matrix, "device"):
        return matrix[:, columns]
    device = Device.of(matrix)
    with device.active():
        return device.xp.take(matrix, device.put(np.array(columns)), axis=1)


def from_numpy(array: np.ndarray) -> Table:
    if array.dtype.names and array.ndim == 1:
        return from_columns({name: array[name] for name in array.dtype.names})
    _require_matrix(array.shape)
    return _from_matrix(np.asarray(array) if isinstance(array, np.matrix) else array, factor_matrix)


def from_sparse(matrix: Any) -> Table:
    _require_matrix(matrix.shape)

    def factor(part: Any) -> Batch:
        cells = part.data
        if cells.dtype.kind in "iuf" and ((cells >= 0) & (cells < 256) & (cells % 1 == 0)).all():
            [group] = factor_matrix(part.astype(np.uint8).toarray()).groups
            levels = [group.levels[0].astype(cells.dtype)] * len(group.levels)
            return Batch(part.shape[0], [replace(group, levels=levels)])
        return factor_matrix(part.toarray())

    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return _from_matrix(rows, factor)


def from_device(matrix: Any) -> Table:
    _require_matrix(matrix.shape)
    return replace(_from_matrix(readable(matrix), factor_on_device), device=Device.of(matrix))


def from_mapping(columns: Mapping[Any, Any]) -> Table:
    return from_columns({str(name): _flat(values) for name, values in columns.items()})


def _flat(values: Any) -> np.ndarray:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"A mapping must give a list of values per column, not {values!r}.")
    return values if isinstance(values, np.ndarray) and values.ndim == 1 else objects(values)


def from_columns(columns: Mapping[str, np.ndarray], has_names: bool = True) -> Table:
    arrays = list(columns.values())
    n_rows = len(arrays[0]) if arrays else 0
    for name, values in columns.items():
        if len(values) != n_rows:
            raise InputError(
                f"Column {name!r} has length {len(values):,}, but the first has {n_rows:,}. "
                "Use None for a missing value."
            )

    def factor(rows: slice, chosen: Sequence[int] | None) -> Batch:
        picked = arrays if chosen is None else [arrays[position] for position in chosen]
        factored = {index: factor_column(values[rows]) for index, values in enumerate(picked)}
        return Batch(rows.stop - rows.start, stack_columns(rows.stop - rows.start, factored))

    return replace(_sliced(list(columns), n_rows, factor), has_names=has_names)


def from_rows(rows: Sequence[Any]) -> Table:
    if not rows:
        raise InputError("The table has no rows. Check how it was read or filtered.")
    if all(isinstance(row, Mapping) for row in rows):
        names = dict.fromkeys(chain.from_iterable(rows))
        return from_columns({str(n): objects(row.get(n) for row in rows) for n in names})
    for index, row in enumerate(rows):
        if isinstance(row, str | bytes | Mapping) or not hasattr(row, "__len__"):
            raise InputError(f"Expected a 2D table, but row {index} is {row!r}. {_RESHAPE}")
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {index} has length {len(row)}, but row 0 has {len(rows[0])}. Give every "
                "row the same length, with None for a missing value."
            )
    columns = {f"x{j}": objects(values) for j, values in enumerate(zip(*rows, strict=True))}
    return from_columns(columns, has_names=False)


def from_pandas(frame: Any) -> Table:
    def factor(rows: slice, columns: Sequence[int] | None) -> Batch:
        part = frame if rows.stop - rows.start == len(frame) else frame.iloc[rows]
        return factor_pandas(part if columns is None else part.iloc[:, columns])

    labels = frame.columns.tolist()
    typed = [j for j, dtype in enumerate(frame.dtypes) if dtype.name == "category"]
    return replace(
        _sliced([str(label) for label in labels], len(frame), factor),
        has_names=labels != list(range(len(labels))),
        category_typed=frozenset(typed),
        declared={
            str(label): Declared(order=tuple(dtype.categories.tolist()))
            for label, dtype in zip(labels, frame.dtypes, strict=True)
            if getattr(dtype, "ordered", False)
        },
    )


def from_cudf(frame: Any) -> Table:
    """cuDF keeps its frames on the current GPU. Without its rows, one is as pandas' would be."""
    from gpucat.readers.gpu_frames import factor_cudf

    try:
        device = open_gpu()
    except NoGpuError:
        return from_pandas(frame.to_pandas())

    def factor(rows: slice, columns: Sequence[int] | None) -> Batch:
        chosen = slice(None) if columns is None else list(columns)
        with device.active():
            return factor_cudf(frame.iloc[rows, chosen], device)

    heading = from_pandas(frame.head(0).to_pandas())
    read = _sliced(heading.names, len(frame), factor).read
    return replace(heading, read=read, n_rows=len(frame), device=device)


def from_arrow(table: Any) -> Table:
    import pyarrow as pa

    from gpucat.readers.factoring import factor_arrow

    def factor(rows: slice, columns: Sequence[int] | None) -> Batch:
        part = table.slice(rows.start, rows.stop - rows.start)
        return factor_arrow(part if columns is None else part.select(columns))

    typed = [j for j, kind in enumerate(table.schema.types) if pa.types.is_dictionary(kind)]
    sliced = _sliced(table.schema.names, table.num_rows, factor)
    return replace(sliced, has_names=True, category_typed=frozenset(typed))
