"""`partial_fit`: batches add up to a fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import gpucat
from gpucat import FrequencyKModes, InputError, KModes, KPrototypes
from gpucat.codebook import value_counts
from gpucat.readers.files import ReadOptions, open_files
from tests.support import EVERY_RULE, T, make, rows

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")


def planted(n_rows, seed=0):
    """Four clusters, whose cells are each replaced by a random one a third of the time."""
    rng = np.random.default_rng(seed)
    truth = rng.integers(0, 4, n_rows)
    modes = (np.arange(4)[:, None] + np.arange(12)) % 6
    noise = rng.integers(0, 9, (n_rows, 12))
    return np.where(rng.random(noise.shape) < 1 / 3, noise, modes[truth]), truth


def streamed(model, *batches):
    for batch in batches:
        model.partial_fit(batch)
    return model


def listed(categories):
    return [column.tolist() for column in categories]


def test_new_categories_are_sorted_in_and_clusters_keep_their_numbers(each_kernel):
    model = KModes(2, init=rows("aap bcr")).partial_fit(T)
    model.partial_fit([["A", "a", "p"], ["b", "bb", "r"], ["b", "c", None], ["b", "c", "r"]])
    assert listed(model.categories_) == [
        ["A", "a", "b", "c"],
        ["a", "b", "bb", "c"],
        ["p", "q", "r", None],
    ]
    assert model.modes_.tolist() == rows("aap bcr")
    assert model.labels_.tolist() == [0, 1, 1, 1]
    assert model.predict(T).tolist() == [0, 0, 0, 1, 1, 1]
    assert (model.cluster_sizes_.tolist(), model.cost_) == ([4, 6], 4 + 3)
    np.testing.assert_allclose(model.frequencies_[1] * [[4], [6]], [[3, 1, 0, 0], [0, 1, 1, 4]])


def test_a_new_category_can_become_a_mode():
    model = streamed(KModes(2, init=rows("aap bcr")), T, rows("aaz") * 5)
    assert model.modes_.tolist() == rows("aaz bcr")


@pytest.mark.parametrize("rule", EVERY_RULE)
def test_a_stream_comes_close_to_the_full_fit(rule):
    X, truth = planted(2400)
    # Scales would be the first batch's, and the two objectives in different units.
    params = {"n_init": 2} | ({"scale": False} if rule == "kprototypes" else {})
    full = make(rule, 4, **params).fit(X)
    # The first batch lacks some categories.
    X_sorted = X[np.argsort(X[:, 0] > 5, kind="stable")]
    model = streamed(make(rule, 4, **params), *np.split(X_sorted, 8))
    assert listed(model.categories_) == listed(full.categories_)
    assert model.cluster_sizes_.sum() == len(X)
    np.testing.assert_array_equal(model.labels_, model.predict(X_sorted[-300:]))
    assert adjusted_rand_score(truth, model.predict(X)) > (
        adjusted_rand_score(truth, full.labels_) - 0.02
    )
    assert -model.score(X) <= full.cost_ + 0.01 * abs(full.cost_)


@pytest.mark.parametrize("missing", ["category", "ignore"])
@pytest.mark.parametrize("rule", EVERY_RULE)
def test_with_one_cluster_batches_add_up_to_exactly_one_fit(rule, missing):
    X = pd.DataFrame({"a": list("mmnzaam"), "b": ["x", "x", "y", None, "b", "b", "b"]})
    weights = np.array([1, 2, 1, 3, 0.5, 0, 4])
    params = {"missing": missing, "feature_weight": {"b": 2}}
    full = make(rule, 1, **params).fit(X, sample_weight=weights)
    model = make(rule, 1, **params).fit(X[:3], sample_weight=weights[:3])
    model.partial_fit(X[3:].iloc[:, ::-1].assign(extra=1), sample_weight=weights[3:])
    assert model.cost_ == pytest.approx(full.cost_)
    np.testing.assert_allclose(model.transform(X), full.transform(X), atol=1e-9)
    assert model.feature_names_in_.tolist() == ["a", "b"]


def test_numbers_keep_their_scale_and_the_cost_follows_the_moving_centres():
    first = pd.DataFrame({"kind": list("aaabbb"), "x": [1.0, 2, 3, 10, 11, 12]})
    later = pd.DataFrame({"kind": list("aacb"), "x": [6.0, np.nan, 15, 17]})
    model = KPrototypes(2, init=first.iloc[[0, 3]]).fit(first)
    gamma = model.gamma_
    model.partial_fit(later)
    assert model.modes_.tolist() == [["a", pytest.approx(3)], ["b", pytest.approx(13)]]
    assert model.gamma_ == gamma
    assert model.cost_ == pytest.approx((14 + 34) / first["x"].var(ddof=0) + gamma)


@pytest.mark.parametrize("rule", EVERY_RULE)
def test_too_few_distinct_rows_grow_to_k_later(rule):
    model = make(rule, 3).partial_fit(rows("mmmm") * 5)
    sizes = [model.n_clusters_]
    for words in ("mmmm", "aaaa mmmm", "aaaa", "zzzz"):
        sizes.append(model.partial_fit(rows(words) * 5).n_clusters_)
    assert sizes == [1, 1, 2, 2, 3]
    assert model.predict(rows("mmmm aaaa zzzz")).tolist() == [0, 1, 2]
    assert model.cluster_sizes_.tolist() == [15, 10, 5]


def test_a_number_seen_again_starts_no_cluster():
    model = streamed(KPrototypes(3, scale=False), [[0.1]], *[[[0.1], [1e9 / 7]] * 3] * 3)
    assert model.cluster_sizes_.tolist() == [10, 9]


def test_k_can_be_raised_but_not_lowered_and_a_chosen_k_stands():
    X, _ = planted(600)
    assert streamed(FrequencyKModes("auto", random_state=0), X[:300], X[300:]).n_clusters_ == 4
    model = KModes(2, init="cao").fit(T).set_params(n_clusters=3).partial_fit(rows("xyz"))
    assert model.labels_.tolist() == [2]
    with pytest.raises(InputError, match="already has 3 clusters"):
        model.set_params(n_clusters=2).partial_fit(T)


def test_bins_and_left_out_columns_stay_as_first_fitted():
    first = pd.DataFrame({"id": range(100), "x": np.arange(100) / 2})
    model = KModes(5, prepare=True, init="cao").partial_fit(first)
    [bins] = listed(model.categories_)
    model.partial_fit({"x": [-7, 1e6, None, "?"]})
    assert listed(model.categories_) == [[*bins, None]]
    assert model.cluster_sizes_ @ model.frequencies_[0] == pytest.approx([21, 20, 20, 20, 21, 2])


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        ({"x": [1.5], "c": [None]}, "'c' has missing values"),
        ({"x": ["many"], "c": ["new"]}, "'x' is cut into bins, but holds 'many'"),
        ({"c": ["new"]}, "lacks columns that the fit used: 'x'"),
        ({"x": [], "c": []}, "no rows"),
    ],
)
def test_a_refused_batch_changes_nothing(batch, message):
    first = {"x": np.arange(100) / 2, "c": list("ab") * 50}
    model = KModes(2, prepare=True, missing="error", init="cao").fit(first)
    before = model._model, listed(model.categories_), model.transform(first).tolist()
    with pytest.raises(InputError, match=message):
        model.partial_fit(batch)
    assert (model._model, listed(model.categories_), model.transform(first).tolist()) == before


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        (np.array([5, 1], np.int8), np.array([3.0, 5.0]), [1, 3, 5]),
        (np.array([5, 1], np.int8), np.array([300, -1]), [-1, 1, 5, 300]),
        (np.array([5, 1]), np.array([2.5]), [1.0, 2.5, 5.0]),
        (np.array([2**62 + 1]), np.array([0.5]), [0.5, 2**62 + 1]),
        (np.array([True]), np.array([False]), [False, True]),
        ([10, 2], ["x", "2", 3], [2, 3, 10, "x"]),
        (["NO"], ["NA"], ["NO", "NA"]),
        ([None], [4, 2], [2, 4, None]),
    ],
)
def test_categories_of_different_types_join(first, later, expected):
    model = streamed(KModes(1), {"c": first}, {"c": later})
    assert repr(listed(model.categories_)) == repr([expected])


@pytest.mark.parametrize("later", ["3\n10\n", "00\nx\n", "NEW\nnew\nnew\n"])
def test_files_give_the_categories_of_one_fit(later, tmp_path):
    paths = [tmp_path / "1.csv", tmp_path / "2.csv", tmp_path / "3.csv"]
    for path, cells in zip(paths, ["0\n5\n5\n", later, "0\n0\n5\n"], strict=True):
        path.write_text("code,same\n" + cells.replace("\n", ",a\n"))
    tables = [open_files(part, ReadOptions(header=True)) for part in (paths, *paths)]
    full = gpucat.fit(tables[0], 1, merge_case=True)
    model = streamed(gpucat.fit(tables[1], 1, merge_case=True), *tables[2:])
    assert listed(model.categories_) == listed(full.categories_)
    np.testing.assert_array_equal(model.frequencies_[0], full.frequencies_[0])


def test_how_a_batch_is_held_does_not_matter(monkeypatch):
    X, _ = planted(900)
    X = np.column_stack([X, np.arange(900) // 3, np.arange(900) % 301 / 7])

    def result(batch, **params):
        model = FrequencyKModes(4, init="cao", prepare=True).fit(X[:90])
        model.set_params(**params).partial_fit(batch)
        return model.labels_.tolist(), model.transform(X).tolist(), listed(model.categories_)

    expected = result(X[90:])
    assert result(iter(np.split(X[90:], 9))) == expected
    assert result(X[90:], chunk_rows=100, n_jobs=2) == expected
    monkeypatch.setattr(value_counts, "MOST_LISTED", 100)  # more values than an inventory lists
    assert result(X[90:]) == expected


def test_labels_come_back_as_the_batch_came():
    xp = pytest.importorskip("array_api_strict")
    batch = xp.asarray([[7, 1], [0, 0]])
    model = streamed(KModes(2), [[0, 0]], batch)
    assert type(model.labels_) is type(batch)
    assert np.asarray(model.labels_).tolist() == [1, 0]


def test_the_model_does_not_grow_with_the_stream():
    batches = [planted(200, seed)[0] for seed in range(40)]
    model = streamed(FrequencyKModes(4, random_state=0), *batches[:10])
    size = len(pickle.dumps(model))
    assert len(pickle.dumps(streamed(model, *batches[10:]))) < size + 100
