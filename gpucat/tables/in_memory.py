"""Arrays, lists and frames as tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from gpucat.arrays import Place
from gpucat.errors import InputError
from gpucat.tables.batch import Batch, stack_columns
from gpucat.tables.factor_device import factor_on_device, readable
from gpucat.tables.factor_numpy import factor_column, factor_matrix
from gpucat.tables.factor_pandas import factor_pandas
from gpucat.tables.table import Piece, Table
from gpucat.tables.values import objects

_RESHAPE = (
    "Reshape your data so that each row is a record: X.reshape(-1, 1) for one column, or "
    "X.reshape(1, -1) for one row."
)


def _sliced(
    names: Sequence[str], n_rows: int, factor: Callable[[slice, Sequence[int] | None], Batch]
) -> Table:
    """A table in memory. `factor` gets None for the positions when it may take all columns."""

    def read(positions: Sequence[int], most_rows: int) -> Iterator[Piece]:
        chosen = None if list(positions) == list(range(len(names))) else list(positions)
        for start in range(0, n_rows, most_rows):
            stop = min(start + most_rows, n_rows)
            yield Piece(stop - start, partial(factor, slice(start, stop), chosen))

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
    place = Place.of(matrix)
    with place.active():
        return place.xp.take(matrix, place.put(np.array(columns)), axis=1)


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
            [slab] = factor_matrix(part.astype(np.uint8).toarray()).slabs
            levels = [slab.levels[0].astype(cells.dtype)] * len(slab.levels)
            return Batch(part.shape[0], [replace(slab, levels=levels)])
        return factor_matrix(part.toarray())

    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return _from_matrix(rows, factor)


def from_device(matrix: Any) -> Table:
    _require_matrix(matrix.shape)
    return replace(_from_matrix(readable(matrix), factor_on_device), place=Place.of(matrix))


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
    )


def from_arrow(table: Any) -> Table:
    import pyarrow as pa

    from gpucat.tables.factor_arrow import factor_arrow

    def factor(rows: slice, columns: Sequence[int] | None) -> Batch:
        part = table.slice(rows.start, rows.stop - rows.start)
        return factor_arrow(part if columns is None else part.select(columns))

    typed = [j for j, kind in enumerate(table.schema.types) if pa.types.is_dictionary(kind)]
    sliced = _sliced(table.schema.names, table.num_rows, factor)
    return replace(sliced, has_names=True, category_typed=frozenset(typed))
