"""Columns with too many values to list give what a full list would, in bounded memory."""

import numpy as np
import pandas as pd
import pytest

from gpucat.codebook import high_cardinality, value_counts
from gpucat.codebook.options import CodebookOptions
from gpucat.codebook.value_counts import ValueCounts, value_hashes
from gpucat.errors import InputError
from gpucat.readers.inputs import open_table
from gpucat.readers.values import objects
from tests.support import ingest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N = 6000
RNG = np.random.default_rng(0)
FLOATS = RNG.normal(size=N)


def but_one(values, odd):
    return objects([*values[:4000], odd, *values[4001:]])


COLUMNS = {
    "floats": FLOATS,
    "floats with gaps": np.where(FLOATS > 1, RNG.choice([np.nan, np.inf, -np.inf], N), FLOATS),
    "floats as text": but_one(FLOATS.astype(str).tolist(), "NA"),
    "mostly zero": np.where(RNG.random(N) < 0.7, 0, FLOATS),
    "mostly the largest": np.minimum(FLOATS, -0.9),
    "floats and one word": but_one(FLOATS.tolist(), "none"),
    "floats and five words": objects([*FLOATS[5:].tolist(), *"vwxyz"]),
    "floats and six words": objects([*FLOATS[6:].tolist(), *"uvwxyz"]),
    "prices": [f"${1000 * number:,.2f}" for number in FLOATS],
    "row numbers": RNG.permutation(N),
    "row numbers as text": RNG.permutation(N).astype(str),
    "row numbers and one fraction": but_one(list(range(N)), 0.5),
    "row numbers and one far off": but_one(list(range(N)), 10**9),
    "amounts": RNG.integers(10**9, size=N),
    "amounts and one code": but_one(RNG.integers(10**9, size=N).astype(str).tolist(), "007"),
    "long serials": [str(10**25 + row) + "x" * (row % 2) for row in range(N)],
    "sentences": [f"this is note {row}" for row in range(N)],
    "products": [f"p{code}" for code in RNG.integers(1500, size=N)],
    "moments": pd.date_range("2020-01-01", periods=N, freq="s"),
}


def surveyed(values, chunk_rows, weights=None, reading=None):
    table = open_table(pd.DataFrame({"a": np.arange(N) % 2, "b": values}))
    reading = reading or CodebookOptions(prepare=True)
    with ingest(table, reading, weights, chunk_rows=chunk_rows) as ingested:
        return ingested.inference


def described(survey):
    columns = survey.codebook.categorical
    edges = [column.edges.tolist() for column in columns if hasattr(column, "edges")]
    return survey.notes, survey.counts.tolist(), [c.categories().tolist() for c in columns], edges


# Telling weighted row numbers from amounts takes a count within 1%: see the test after this.
@pytest.mark.parametrize(
    ("name", "is_weighted"),
    [(name, False) for name in COLUMNS] + [(name, True) for name in COLUMNS if "row" not in name],
)
def test_a_sample_leads_to_the_same_survey(name, is_weighted, monkeypatch):
    weights = np.random.default_rng(1).integers(4, size=N) / 2 if is_weighted else None
    listed = described(surveyed(COLUMNS[name], N, weights))
    monkeypatch.setattr(value_counts, "MOST_LISTED", 512)
    monkeypatch.setattr(high_cardinality, "_N_BUCKETS", 64)
    monkeypatch.setattr(high_cardinality, "_ESTIMATE_ERROR", 0.4)  # as many standard errors as ever
    for chunk_rows in (N, 700):
        assert described(surveyed(COLUMNS[name], chunk_rows, weights)) == listed


def test_weighted_row_numbers_with_a_sample_of_the_real_size():
    rows = np.arange(400_000)
    table, weights = open_table(np.column_stack([rows % 2, rows])), RNG.integers(4, size=len(rows))
    with ingest(table, CodebookOptions(prepare=True), weights / 2) as ingested:
        assert ingested.inference.notes == ["Left out as an identifier: 'x1'."]


def test_mean_and_deviation(short_lists):
    values = but_one((1e6 + FLOATS).tolist(), 2e6).astype(float)
    reading = CodebookOptions(is_number=lambda position, _: position == 1)
    [column] = surveyed(values, 700, reading=reading).codebook.numeric
    assert (column.mean, column.scale) == pytest.approx((values.mean(), values.std()), rel=1e-10)
    with pytest.raises(InputError, match="holds 'none'"):
        surveyed(COLUMNS["floats and one word"], 700, reading=reading)


def test_the_sample_does_not_depend_on_order_split_or_type():
    values, samples = RNG.integers(5000, size=20_000), []
    for n_parts, kind in [(1, int), (7, float), (90, str)]:
        whole = ValueCounts(300)
        for part in np.array_split(RNG.permutation(values), n_parts):
            levels, counts = np.unique(part, return_counts=True)
            own = ValueCounts(300)
            own.add(objects(map(kind, levels.tolist())), np.append(counts, 0.0))
            whole.absorb(own)
        found, weights = whole.merged()
        assert weights.sum() + whole.unlisted_weight == 20_000
        samples.append(dict(zip(map(int, found), weights, strict=True)))
    assert samples[0] == samples[1] == samples[2]
    assert 100 < len(samples[0]) <= 300


def test_equal_values_hash_alike():
    assert len(set(value_hashes(objects([0, -0.0, "0", False, np.float32(0)])))) == 1


@pytest.mark.parametrize("prepare", [False, True])
def test_the_limit_on_categories_is_exact(prepare, short_lists, monkeypatch):
    monkeypatch.setattr(high_cardinality, "MOST_CATEGORIES", 2000)
    monkeypatch.setattr(high_cardinality, "_ESTIMATE_ERROR", 0.4)
    reading = CodebookOptions(prepare=prepare)
    survey = surveyed([f"p{row % 2000}" for row in range(N)], 700, reading=reading)
    assert survey.codebook.categorical[1].n_categories == 2000
    with pytest.raises(InputError, match="'b' has more than 2,000 distinct values"):
        surveyed([f"p{row % 2001}" for row in range(N)], 700, reading=reading)


def test_real_sizes_under_a_memory_cap(python_output):
    done = python_output(
        """
        import itertools, resource, warnings
        import numpy as np, pyarrow as pa
        import gpucat

        def stream(count, as_values):
            for number in count:
                print(number)
                rows = np.arange(250_000) + 250_000 * number
                yield pa.table({"a": rows % 3, "b": as_values(rows)})

        def fit(X, **options):
            return gpucat.fit(X, 2, init="cao", memory_limit="20MB", n_jobs=1, **options)

        warnings.simplefilter("ignore")
        pa.set_memory_pool(pa.system_memory_pool())  # the others reserve far more than they use
        fit(stream([0], np.sqrt))
        used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_DATA, (used + 150 * 10**6,) * 2)
        print(fit(stream(range(16), lambda rows: rows + 0.5)).categories_[1].tolist())
        try:
            fit(stream(itertools.count(), np.negative), prepare=False)
        except ValueError as error:
            print(error)
        """
    )
    assert done.returncode == 0, done.stderr
    assert "['0.5 to 799999.5', '800000.5 to 1599999.5', '1600000.5 to " in done.stdout
    *_, last_chunk, message = done.stdout.splitlines()
    assert "'b' has more than 5,000,000 distinct values" in message
    assert int(last_chunk) < 40
