"""The same table gives the same clusters in every form."""

import datetime as dt
import subprocess
import sys
import tracemalloc

import array_api_strict
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import gpucat
from gpucat import DataWarning, InputError, KModes
from gpucat.arrays import to_host
from tests.support import T, make, real, rows


def fit(X, k=2, **params):
    return KModes(k, random_state=0, n_init=2, **params).fit(X)


@pytest.fixture(scope="module")
def codes():
    return real("soybean_small")[0].astype(np.int64)


FORMS = {
    "uint8": lambda X: X.astype(np.uint8),
    "negative int8": lambda X: (X * 30 - 100).astype(np.int8),
    "big-endian": lambda X: X.astype(">i4"),
    "float16": lambda X: X.astype(np.float16),
    "fractions": lambda X: X / 7,
    "huge": lambda X: X * 10**17,
    "one large column": lambda X: X * np.where(np.arange(X.shape[1]) == 5, 10**6, 1),
    "text": lambda X: X.astype(str),
    "bytes": lambda X: X.astype("S"),
    "string dtype": lambda X: X.astype(np.dtypes.StringDType()),
    "objects": lambda X: X.astype(object),
    "dates": lambda X: X.astype("M8[D]"),
    "fortran": np.asfortranarray,
    "reversed view": lambda X: X[::-1].astype(np.uint8)[::-1],
    "lists": lambda X: X.tolist(),
    "records": lambda X: pd.DataFrame(X).add_prefix("c").to_dict("records"),
    "pandas": pd.DataFrame,
    "pandas text": lambda X: pd.DataFrame(X).astype(str),
    "pandas categories": lambda X: pd.DataFrame(X).astype(
        pd.CategoricalDtype([9, *range(8, -1, -1)])
    ),
    "polars": pl.DataFrame,
    "lazy polars": lambda X: pl.DataFrame(X).lazy(),
    "arrow": lambda X: pa.table({f"c{j}": column for j, column in enumerate(X.T)}),
    "sparse": sparse.csr_array,
    "chunks": lambda X: (X[top : top + 10] for top in range(0, len(X), 10)),
}


@pytest.mark.parametrize("form", FORMS)
def test_how_a_table_is_stored_does_not_matter(form, codes, each_kernel):
    expected = fit(codes, 4)
    model = fit(FORMS[form](codes), 4, chunk_rows=20)
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    np.testing.assert_array_equal(model.predict(FORMS[form](codes)), expected.labels_)


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".parquet"])
def test_a_file_gives_the_labels_of_its_table(suffix, codes, tmp_path):
    frame, path = pd.DataFrame(codes).add_prefix("c"), tmp_path / f"table{suffix}"
    (frame.to_parquet if suffix == ".parquet" else frame.to_csv)(path, index=False)
    model, expected = fit(path, 4), fit(frame, 4)
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    np.testing.assert_array_equal(model.modes_, expected.modes_)
    np.testing.assert_array_equal(expected.predict(str(path)), expected.labels_)


@pytest.mark.parametrize("rule", ["kmodes", "mkm_ndm"])
@pytest.mark.parametrize("init", ["auto", "random", "huang", "cao", "bai", "k-modes++"])
def test_a_strict_array_is_clustered_on_its_own_device(rule, init, codes):
    X = array_api_strict.asarray(codes, device=array_api_strict.Device("device1"))
    model, expected = (make(rule, 4, init=init, n_init=1, chunk_rows=20) for _ in range(2))
    for labels in (model.fit_predict(X), model.predict(X)):
        assert labels.device == X.device
        np.testing.assert_array_equal(to_host(labels), expected.fit_predict(codes))


DAYS = [dt.date(2020, 1, day) for day in (1, 1, 1, 2, 2, 3)]
TYPED = {
    "kind": ["x", "x", "x", "y", "y", None],
    "text": ["u", "u", None, "v", "v", "v"],
    "count": [1, 1, None, 2, 2, 2],
    "flag": [True, True, True, False, False, None],
    "day": DAYS,
}


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_typed_columns_come_back_in_their_own_values(library):
    types = {"kind": pd.CategoricalDtype(["z", "y", "x"]), "text": "string", "count": "Int64"}
    frame = {
        "pandas": lambda: pd.DataFrame(TYPED).astype({**types, "flag": "boolean"}),
        "polars": lambda: pl.DataFrame(TYPED).cast({"kind": pl.Enum(["z", "y", "x"])}),
        "arrow": lambda: pa.table({**TYPED, "kind": pa.array(TYPED["kind"]).dictionary_encode()}),
    }[library]()
    model = fit(frame, init="cao")
    assert model.labels_.tolist() == [0, 0, 0, 1, 1, 1]
    assert model.modes_.tolist() == [["x", "u", 1, True, DAYS[0]], ["y", "v", 2, False, DAYS[3]]]
    assert [type(value) for value in model.modes_[0]] == [str, str, int, bool, dt.date]
    assert model.categories_[0].tolist() == ["x", "y", None]
    assert model.feature_names_in_.tolist() == list(TYPED)


def test_mixed_types_in_one_column_stay_apart():
    model = fit([[1], ["1"], [2.5], ["x"], [None]], 5)
    assert model.categories_[0].tolist() == [1, "1", 2.5, "x", None]
    assert model.cost_ == 0


def test_memory_does_not_depend_on_the_largest_code():
    X = np.array([[0], [7], [10**9], [-1]])
    fit(X)
    tracemalloc.start()
    model = fit(X, 4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.categories_[0].tolist() == [-1, 0, 7, 10**9]
    assert peak < 10**6


def test_many_fractions_get_a_warning():
    frame = pd.DataFrame({"income": np.random.default_rng(0).random(10_000), "kind": 1})
    with pytest.warns(DataWarning, match="'income'.*prepare=True.*KPrototypes") as caught:
        fit(frame, init="cao")
    assert caught[0].filename == __file__


def test_distances_do_not_wrap_on_a_very_wide_table():
    X = np.repeat([[0], [1]], 25, axis=0) * np.ones(70_000, dtype=np.uint8)
    model = fit(X.astype(np.uint8), init="cao")
    assert model.transform(X[[0, -1]]).tolist() == [[0, 70_000], [70_000, 0]]


def test_a_sparse_matrix_gives_the_dense_result_without_a_float_copy():
    dense = np.random.default_rng(0).random((8000, 1000)) < 0.01
    X, expected = sparse.csr_array(dense, dtype=float), fit(dense, init="cao")
    fit(X, init="cao")  # so that no compiler is measured
    tracemalloc.start()
    model = fit(X, init="cao")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    assert model.cost_ == expected.cost_
    assert peak < 4 * dense.size  # what even a float32 copy would take


def test_memberships_of_a_sparse_matrix(codes):
    model, X = fit(codes, 4), sparse.csr_array(codes)
    np.testing.assert_array_equal(model.predict_proba(X), model.predict_proba(codes))
    np.testing.assert_array_equal(model.predict_proba([X]), model.predict_proba(codes))


def test_an_unseen_value_matches_no_cluster(each_kernel):
    model = fit(T, init=rows("aap bcr"))
    assert model.transform(rows("aap zzz")).tolist() == [[0, 3], [3, 3]]


def test_frames_are_matched_by_name():
    frame = pd.DataFrame(T, columns=list("uvw"))
    model = fit(frame)
    shuffled = frame[["w", "u", "v"]].assign(extra=0)
    np.testing.assert_array_equal(model.predict(shuffled), model.labels_)
    with pytest.raises(InputError, match="lacks columns that the fit used: 'v'"):
        model.predict(frame.drop(columns="v"))


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([], "no rows"),
        (np.zeros((0, 3)), "no rows"),
        (pd.DataFrame(columns=["a"]), "no rows"),
        (np.zeros((3, 0)), "no columns"),
        (rows("ab c"), "Row 1 has length 1, but row 0 has 2"),
        (np.arange(4), "Expected a 2D table"),
        ("absent.csv", "absent.csv"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "names repeat: 'a'"),
        (pd.DataFrame({"tags": [[1], [2]]}), "'tags'.*several values"),
        (7, "Cannot cluster an int"),
    ],
)
def test_what_is_no_table_gets_one_clear_error(X, message):
    with pytest.raises(InputError, match=message):
        gpucat.fit(X, 2)


def test_an_unknown_column_is_named():
    with pytest.raises(
        InputError, match="exclude: there is no column 'clas'. Did you mean 'class'"
    ):
        gpucat.fit(pd.DataFrame(T, columns=["u", "v", "class"]), 2, exclude=["clas"])


def test_a_small_fit_loads_no_compiler():
    program = """
import sys, gpucat
assert not {"numpy", "sklearn"} & set(sys.modules)
gpucat.fit(gpucat.datasets.make_census_like(500)[0], 10)
assert not {"llvmlite", "torch", "cupy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
