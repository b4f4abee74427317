"""The files that whole commands read and write."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv
from sklearn.metrics import adjusted_rand_score

from bench import tables
from bench.run import Run


@contextmanager
def scratch(run: Run) -> Iterator[Path]:
    """A folder for one case, so that the disk never holds the files of all."""
    with TemporaryDirectory(dir=run.folder) as folder:
        yield Path(folder)


def census(run: Run) -> tuple[pa.Table, np.ndarray]:
    """With 64-bit columns, as pandas would write it, and each row's planted cluster."""
    table = tables.census(run.rows(tables.CENSUS_ROWS), seed=run.options.seed)
    columns = {f"q{j}": column.astype(np.int64) for j, column in enumerate(table.codes.T)}
    return pa.table(columns), table.truth


def real_census(run: Run) -> tuple[pa.Table, np.ndarray]:
    return tables.census_income_records(run.rows(tables.TEN_INCOME_ROWS))


def write(table: pa.Table, path: Path, group_rows: int | None = None) -> Path:
    if path.suffix == ".csv":
        csv.write_csv(table, path)
    else:
        pq.write_table(table, path, row_group_size=group_rows)
    return path


def written_ari(path: Path, truth: np.ndarray) -> float:
    """Of the clusters in a file that `-o` wrote."""
    if path.suffix == ".csv":
        table = csv.read_csv(path, convert_options=csv.ConvertOptions(include_columns=["cluster"]))
    else:
        table = pq.read_table(path, columns=["cluster"])
    return adjusted_rand_score(truth, table["cluster"].to_numpy())
