import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.preprocessing import OneHotEncoder

from bench.objective import mixture_fit, objectives, prototypes_cost

SIX_ROWS = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0], [1, 1, 2], [1, 2, 2], [2, 2, 2]], np.uint8)


def test_six_rows_by_hand_whatever_the_labels_are_called():
    # Four columns of a cluster split 2 to 1, and each adds 3 - (4 + 1) / 3 to the inertia.
    found = objectives(SIX_ROWS, np.array([250, 250, 250, 7, 7, 7], np.uint8))
    assert found == {"cost": 4, "inertia": pytest.approx(16 / 3)}


def test_inertia_is_that_of_kmeans_on_the_one_hot_table():
    codes = np.random.default_rng(0).integers(5, size=(200, 6), dtype=np.uint8)
    one_hot = OneHotEncoder(sparse_output=False).fit_transform(codes)
    model = KMeans(4, tol=0, random_state=0).fit(one_hot)
    assert objectives(codes, model.labels_)["inertia"] == pytest.approx(model.inertia_)


def test_too_few_labels_are_refused():
    with pytest.raises(ValueError, match="6 rows"):
        objectives(SIX_ROWS, np.array([0]))


def test_the_cost_of_prototypes_by_hand():
    numbers = np.array([[0.0], [1], [2], [5], [5], [8]])
    assert prototypes_cost(numbers, SIX_ROWS, np.array([1, 1, 1, 0, 0, 0]), 0.5) == 2 + 6 + 0.5 * 4


def test_a_mixtures_likelihood_by_hand():
    given_class = np.array([[[1, 0], [0.5, 0.5]], [[0.2, 0.8], [0.1, 0.9]]])
    joint = np.array([0.25, 0.75])[:, None, None] * given_class
    labels, found = mixture_fit(np.array([[0, 0], [1, 1]]), joint)
    assert labels.tolist() == [0, 1]
    assert found == pytest.approx(np.log((0.25 * 0.5 + 0.75 * 0.2 * 0.1) * (0.75 * 0.8 * 0.9)))
