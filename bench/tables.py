"""The tables to cluster, as codes that every peer can take."""

import csv
import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gpucat.datasets import load, make_census_like

CENSUS_ROWS = 2_458_285
TEN_INCOME_ROWS = 10 * 199_523
CENSUS_INCOME = Path(__file__).parent / "data" / "census_income.parquet"

_MOST_CODES = 60  # of a column of numbers that is not binned


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    codes: np.ndarray
    truth: np.ndarray  # each row's planted cluster or known class
    as_text: bool = False  # whether each side gets it as a pandas frame of words

    def __str__(self) -> str:
        return f"{self.name}, {len(self.codes):,} x {self.codes.shape[1]:,}"


def census(rows: int, planted: int = 10, seed: int = 0) -> Table:
    return Table("Census-like (synthetic)", *make_census_like(rows, planted, seed))


def rating_scales(rows: int = 1000, seed: int = 0) -> Table:
    """Three groups take sides on 14 scales from 1 to 5. In each, half the people are emphatic."""
    generator = np.random.default_rng(seed)
    truth, is_emphatic = generator.integers(3, size=rows), generator.random(rows) < 0.5
    sides = np.stack([generator.permutation([-1, 0, 1]) for _ in range(14)], axis=1)[truth]
    strays = generator.random(sides.shape) < 0.2
    sides = np.where(strays, generator.integers(-1, 2, sides.shape), sides)
    return Table("Rating scales (synthetic)", 3 + sides * (1 + is_emphatic[:, None]), truth)


def text(rows: int, seed: int = 0) -> Table:
    codes, truth = make_census_like(rows, seed=seed)
    return Table("Census-like (synthetic) as pandas text", codes, truth, as_text=True)


def mixed(rows: int, categorical: int, numeric: int, seed: int = 0) -> Table:
    """Census-like columns, then standardised numbers that overlap round each cluster's mean."""
    codes, truth = make_census_like(rows, seed=seed)
    generator = np.random.default_rng(seed)
    numbers = generator.normal(generator.normal(size=(truth.max() + 1, numeric))[truth])
    numbers = (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)
    return Table("Mixed (synthetic)", np.hstack([codes[:, :categorical], numbers]), truth)


def many_columns(rows: int, columns: int = 2000, seed: int = 0) -> Table:
    """Census-like tables of several seeds side by side, their rows matched by planted cluster."""
    first, truth = make_census_like(rows, seed=seed)
    parts, generator = [first], np.random.default_rng(seed)
    while len(parts) * first.shape[1] < columns:
        pool, pool_truth = make_census_like(max(4 * rows, 10_000), seed=seed * columns + len(parts))
        part = np.empty_like(first)
        for cluster in np.unique(truth):
            members = truth == cluster
            part[members] = generator.choice(pool[pool_truth == cluster], members.sum())
        parts.append(part)
    return Table("Wide (synthetic)", np.hstack(parts)[:, :columns].copy(), truth)


def many_categories(rows: int, categories: int = 50_000, seed: int = 0) -> Table:
    codes, truth = make_census_like(rows, seed=seed)
    extra = (np.random.default_rng(seed).permutation(rows) % categories).astype(np.uint16)
    name = f"Census-like (synthetic) with a column of {min(rows, categories):,} categories"
    return Table(name, np.column_stack([codes, extra]), truth)


def bundled(name: str, rows: int | None = None) -> Table:
    """Fewer rows are a random sample, since a file's order may follow its classes."""
    dataset = load(name)
    kept = np.sort(np.random.default_rng(0).permutation(len(dataset.data))[:rows])
    return Table(name.capitalize(), _encoded(dataset.data[kept]), dataset.target[kept])


def mushroom(rows: int) -> Table:
    return bundled("mushroom", rows)


def connect4(rows: int) -> Table:
    """The 67,557 positions, repeated as often as `rows` needs."""
    with gzip.open(Path(__file__).parent / "data" / "connect4.csv.gz", "rt", newline="") as file:
        values = np.array(list(csv.reader(file))[1 : rows + 1])
    tiled = np.arange(rows) % len(values)
    return Table("Connect-4", _encoded(values[:, :-1])[tiled], values[tiled, -1])


def census_income_records(rows: int) -> tuple[pa.Table, np.ndarray]:
    """The real census as text and numbers, repeated as `rows` needs, and each row's income."""
    records = pq.read_table(CENSUS_INCOME)
    records = pa.concat_tables([records] * -(-rows // len(records)))[:rows]
    return records.drop_columns("class"), _codes_of(records["class"])


def census_income(rows: int) -> Table:
    """The same as codes, without the survey's weight."""
    records, truth = census_income_records(rows)
    columns = records.drop_columns("instance_weight").columns
    return Table("Census-Income", np.column_stack(list(map(_codes_of, columns))), truth)


def _codes_of(column: pa.ChunkedArray) -> np.ndarray:
    """Ages and amounts go in bins, at the deciles of their distinct values."""
    encoded = column.combine_chunks().dictionary_encode()
    if len(encoded.dictionary) <= _MOST_CODES:
        return encoded.indices.to_numpy().astype(np.uint8)
    edges = np.quantile(encoded.dictionary.to_numpy(), np.arange(10) / 10)
    return np.searchsorted(edges, column.to_numpy()).astype(np.uint8)


def _encoded(values: np.ndarray) -> np.ndarray:
    columns = [np.unique(column, return_inverse=True)[1] for column in values.T]
    return np.column_stack(columns).astype(np.uint8)
