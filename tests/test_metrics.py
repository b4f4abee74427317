import array_api_strict
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score
from sklearn.preprocessing import OneHotEncoder

from gpucat import InputError, KModes, datasets, metrics

EXTERNAL = (metrics.accuracy, metrics.precision, metrics.recall)
INTERNAL = (metrics.category_utility, metrics.silhouette_score)
FUZZY = (metrics.partition_coefficient, metrics.partition_entropy)


def from_contingency(counts):
    clusters, classes = np.indices(np.shape(counts)).reshape(2, -1)
    return classes.repeat(np.ravel(counts)), clusters.repeat(np.ravel(counts))


# The initialisation paper's Tables 10 and 11, then 16 and 17.
@pytest.mark.parametrize(
    ("counts", "printed"),
    [
        ([[7, 4, 1], [0, 0, 6], [2, 9, 3]], [0.6875, 0.7421, 0.6900]),
        ([[15, 214], [443, 27]], [0.9399, 0.9385, 0.9276]),
    ],
)
def test_the_printed_figures_follow_from_the_printed_tables(counts, printed):
    found = [measure(*from_contingency(counts)) for measure in EXTERNAL]
    assert found == pytest.approx(printed, abs=5e-5)


def test_two_clusters_may_stand_for_one_class():
    classes, labels = from_contingency([[3, 0], [2, 1], [0, 4]])
    assert [measure(classes, labels) for measure in EXTERNAL] == pytest.approx(
        [9 / 10, (1 + 2 / 3 + 1) / 3, (3 / 5 + 2 / 5 + 4 / 5) / 3]
    )


@pytest.mark.parametrize("classes", [[10, 2, 10, 10], ["10", "2", "10", "10"]])
def test_a_tie_goes_to_the_first_class_in_sorted_order(classes):
    assert metrics.recall(classes, [0, 0, 1, 1]) == pytest.approx((1 + 2 / 3) / 2)


def test_a_label_for_every_row_needs_no_square_table():
    assert metrics.recall(np.arange(200_000), np.arange(200_000)[::-1]) == 1


@pytest.mark.parametrize(
    "labels",
    [
        [-1, -1, 7, 7, 7],
        ["b", "b", "a", "a", "a"],
        [(1, 2), (1, 2), (3, 4), (3, 4), (3, 4)],
        [1, 1, "1", "1", "1"],
        [None, float("nan"), "x", "x", "x"],
        np.array([np.nan, np.nan, 0.5, 0.5, 0.5]),
        pd.Series([None, None, "x", "x", "x"], dtype="string", index=[4, 3, 2, 1, 0]),
        pl.Series(["u", "u", None, None, None]),
        array_api_strict.asarray([3, 3, 1, 1, 1]),
    ],
)
def test_labels_may_be_any_hashable_values(labels):
    plain, rows = [0, 0, 1, 1, 1], [list(word) for word in ["aa", "ab", "bb", "bc", "ac"]]
    for measure in EXTERNAL:
        assert measure(labels, plain) == measure(plain, labels) == 1
    for measure in INTERNAL:
        assert measure(rows, labels) == pytest.approx(measure(rows, plain))


def test_category_utility_of_the_soybean_classes_is_the_printed_best():
    soybeans = datasets.load("soybean_small")
    assert metrics.category_utility(soybeans.data, soybeans.target) == pytest.approx(5.5575, 1e-5)
    assert metrics.category_utility(soybeans.data, [0] * 47) == pytest.approx(0, abs=1e-12)


def test_category_utility_is_the_variance_that_k_means_explains():
    X, _ = datasets.make_subspace(200)
    one_hot = OneHotEncoder(sparse_output=False).fit_transform(X)
    model = KMeans(4, n_init=1, tol=0, random_state=0).fit(one_hot)
    explained = one_hot.var(axis=0).sum() - model.inertia_ / len(X)
    assert metrics.category_utility(X, model.labels_) == pytest.approx(explained)


def test_silhouette_of_a_fit_is_scikit_learns():
    X, _ = datasets.make_census_like(400, k=3)
    labels = KModes(4, init="cao").fit_predict(X)
    expected = silhouette_score(X, labels, metric="hamming")
    assert metrics.silhouette_score(X, labels) == pytest.approx(expected)


@pytest.mark.parametrize("measure", INTERNAL)
def test_every_form_of_a_table_scores_the_same(measure, tmp_path):
    X, labels = datasets.make_subspace(90, 3)
    frame = pd.DataFrame(np.array(["no", "yes", "often", "never", None])[X]).add_prefix("q")
    frame.to_csv(tmp_path / "table.csv", index=False)
    chunks = iter([X[:7], X[7:50], X[50:]])
    forms = [frame, pl.from_numpy(X), tmp_path / "table.csv", chunks, array_api_strict.asarray(X)]
    assert [measure(form, labels) for form in forms] == pytest.approx([measure(X, labels)] * 5)


@pytest.mark.parametrize(
    ("memberships", "expected"),
    [
        (np.eye(3), [1, 0]),
        (np.full((5, 4), 0.25), [0.25, 2]),
        ([[1, 0, 0], [0.5, 0.25, 0.25]], [(1 + 0.375) / 2, 0.75]),
    ],
)
def test_partition_coefficient_and_entropy(memberships, expected):
    assert [measure(memberships) for measure in FUZZY] == pytest.approx(expected)


@pytest.mark.parametrize("measure", FUZZY)
@pytest.mark.parametrize("bad", [[0, 1], [[2, 3]], [[1.5, -0.5]], [[np.nan, 1]], [["a"]], [[]]])
def test_what_is_not_memberships_is_refused(measure, bad):
    with pytest.raises(InputError, match="predict_proba"):
        measure(bad)


@pytest.mark.parametrize("measure", [*EXTERNAL, *INTERNAL])
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([0, 1], "has 3 rows, but labels has 2"),
        ([0, 1, 0, 1], "has 3 rows, but labels has 4"),
        ([], "flat sequence"),
        ("abc", "not a str"),
        (np.eye(3), r"shape \(3, 3\)"),
        ([[0], [1], [1]], "hashable"),
    ],
)
def test_bad_labels_are_refused(measure, labels, message):
    with pytest.raises(InputError, match=message):
        measure([("a",), ("b",), ("b",)], labels)


def test_one_cluster_has_no_silhouette():
    with pytest.raises(InputError, match="two or more"):
        metrics.silhouette_score([["a"], ["b"]], [4, 4])
