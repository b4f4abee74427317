"""However the rows arrive and wherever they are kept, a seed gives one result."""

from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pytest

import gpucat
from gpucat.readers.inputs import open_table
from gpucat.sources import budget
from tests.people import every_role
from tests.support import EVERY_RULE, NAMED_STARTS, ingest, make, real

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpucat.errors.PreparationWarning"),
    pytest.mark.filterwarnings("ignore:The clusters mostly follow"),
]

CUTS = [0, 1, 1, 700, 5000, 5003, 11_999, 12_000]


def parts(frame):
    return (frame.iloc[start:stop] for start, stop in pairwise(CUTS))


def as_csv(frame, folder):
    frame.to_csv(folder / "all.csv", index=False)
    return folder / "all.csv"


def as_parquet(frame, folder):
    frame.to_parquet(folder / "all.parquet", index=False, row_group_size=3000)
    return folder / "all.parquet"


def as_split_files(frame, folder):
    for number, part in enumerate(parts(frame)):
        part.to_parquet(folder / f"part-{number}.parquet", index=False)
    return folder / "part-*.parquet"


FORMS = {
    "memory": lambda frame, _: frame,
    "csv": as_csv,
    "parquet": as_parquet,
    "split files": as_split_files,
    "generator": lambda frame, _: parts(frame),
    "dask with no cluster": lambda frame, _: dd.from_pandas(frame, npartitions=5),
}


@pytest.fixture
def tiny_limit(monkeypatch):
    """Leaves room for only some of the rows and notes of a small table."""
    monkeypatch.setattr(budget, "_SMALLEST_LIMIT", 1)
    return 40_000


@pytest.fixture(scope="module")
def expected(people):
    return gpucat.fit(people, 4, n_init=1)


@pytest.mark.parametrize("is_limited", [False, True], ids=["roomy", "limited"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form(form, is_limited, people, expected, tmp_path, stored, tiny_limit, short_lists):
    limits = {"memory_limit": tiny_limit, "chunk_rows": 2500} if is_limited else {}
    model = gpucat.fit(FORMS[form](people, tmp_path), 4, n_init=1, **limits)
    assert bool(stored) == is_limited
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    assert model.cost_ == expected.cost_
    assert model.notes_[-len(expected.notes_) :] == expected.notes_
    for found, known in zip(model.categories_, expected.categories_, strict=True):
        assert found.tolist() == known.tolist()
    np.testing.assert_array_equal(model.predict(FORMS[form](people, tmp_path)), expected.labels_)


@pytest.mark.parametrize(
    ("rule", "init"),
    [(rule, "random") for rule in EVERY_RULE] + [("kmodes", init) for init in NAMED_STARTS[1:]],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_every_rule_and_start_from_the_cache(rule, init, stored, tiny_limit, monkeypatch):
    monkeypatch.setenv("GPUCAT_KERNEL", "compiled")
    X, weights = real("mushroom")[0][::4], np.arange(2031) % 3
    options = {"init": init, "n_init": 1, "max_iter": 4}
    in_memory = make(rule, 3, **options).fit(X, sample_weight=weights)
    cached = make(rule, 3, memory_limit=tiny_limit // 2, **options)
    cached.fit(iter(np.array_split(X, [20, 50, 700, 1400])), sample_weight=weights)
    assert stored
    np.testing.assert_array_equal(cached.labels_, in_memory.labels_)


def test_number_columns_from_the_cache(people, stored, tiny_limit, short_lists):
    options = {"method": "kprototypes", "n_init": 1, "columns": ["town", "income", "q1"]}
    cached = gpucat.fit(parts(people), 3, memory_limit=tiny_limit, **options)
    assert (12_000, 2) in stored
    np.testing.assert_array_equal(cached.labels_, gpucat.fit(people, 3, **options).labels_)


def test_small_chunks_are_joined(each_kernel):
    X = np.random.default_rng(0).integers([3, 300, 2], size=(3000, 3))
    with ingest(open_table(iter(np.split(X, 100))), chunk_rows=1000) as ingested:
        assert [chunk.n_rows for chunk in ingested.source.chunks] == [990, 990, 990, 30]
        rows = ingested.source.take(np.arange(3000))
        np.testing.assert_array_equal(ingested.inference.codebook.decode(rows), X)


def test_only_the_caches_that_fit_are_kept():
    def note(chunk):
        chunk.cache["test"] = (None, np.zeros(chunk.n_rows))

    X = np.zeros((1000, 1), dtype=np.uint8)
    with ingest(open_table(X), chunk_rows=100, memory_limit=2 * 8 * 350) as ingested:
        list(ingested.source.map(note))
        assert [bool(chunk.cache) for chunk in ingested.source.chunks] == [True] * 3 + [False] * 7


@pytest.mark.parametrize("form", FORMS)
def test_every_role_from_every_source(form, tiny_limit, each_kernel, tmp_path):
    table, how = every_role(12_000)[0], {"weight": "final weight", "n_init": 1}
    expected = gpucat.fit(table, 3, **how)
    model = gpucat.fit(FORMS[form](table, tmp_path), 3, memory_limit=tiny_limit, **how)
    assert model.columns_ == expected.columns_
    np.testing.assert_array_equal(model.cluster_sizes_, expected.cluster_sizes_)
    np.testing.assert_array_equal(model.labels_, expected.labels_)
