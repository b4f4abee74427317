import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat import DataWarning, InputError, KModes, datasets
from tests.support import T, real, rows


def planted(k, n_rows=300, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.integers(5, size=(k, 10))[rng.integers(k, size=n_rows)]
    return np.where(rng.random(X.shape) < 0.2, rng.integers(5, size=X.shape), X)


@pytest.mark.parametrize("seed", range(3))
def test_four_planted_clusters_with_the_scores_that_led_there(seed):
    choice = gpucat.choose_k(planted(4, seed=seed))
    scores = choice.to_frame()
    assert (choice.best, choice.has_structure, choice.model.n_clusters_) == (4, True, 4)
    assert scores["bic"].idxmin() == 4
    assert 4 not in choice.runners_up
    assert "Chose k = 4" in str(choice)


@pytest.mark.parametrize("k", [3, 8])
def test_overlapping_clusters_in_a_larger_table(k):
    assert gpucat.fit(datasets.make_census_like(20_000, k, seed=k)[0]).n_clusters_ == k


def test_the_scores_are_those_of_a_latent_class_model():
    X, _ = real("breast_cancer")
    scores = gpucat.choose_k(X, prepare=False).to_frame()  # so that no column is a scale
    model = gpucat.LatentClass(2, random_state=0).fit(X)
    assert scores.loc[2, "bic"] == pytest.approx(model.bic(), rel=1e-4)
    silhouette = gpucat.metrics.silhouette_score(X, model.labels_)
    assert scores.loc[2, "silhouette"] == pytest.approx(silhouette, abs=0.005)


def test_each_model_is_the_fit_with_that_k():
    X = planted(3)
    choice = gpucat.choose_k(X, [2, 3, 5], method="kmodes")
    assert list(choice.models) == [2, 3, 5]
    for k in (3, 5):
        expected = gpucat.fit(X, k, method="kmodes").labels_
        np.testing.assert_array_equal(choice.models[k].labels_, expected)


def test_noise_is_said_to_have_no_structure():
    with pytest.warns(DataWarning, match="no cluster structure"):
        choice = gpucat.choose_k(np.random.default_rng(0).integers(4, size=(2000, 8)))
    assert (choice.best, choice.has_structure) == (2, False)


@pytest.mark.parametrize("restate", [lambda state: 7 - state, lambda state: state // 3])
def test_a_column_that_restates_another_adds_no_clusters(restate):
    X, state = planted(3, 2000)[:, :6], np.random.default_rng(1).integers(8, size=2000)
    assert gpucat.choose_k(np.column_stack([X, state, restate(state)]), prepare=False).best == 3


@pytest.mark.parametrize(("n_rows", "n_towns"), [(600, 200), (5000, 2000)])
def test_a_column_of_rare_categories_hides_no_clusters(n_rows, n_towns):
    towns = np.random.default_rng(1).integers(n_towns, size=n_rows)
    choice = gpucat.choose_k(np.column_stack([planted(4, n_rows)[:, :6], towns]), prepare=False)
    assert (choice.best, choice.has_structure) == (4, True)


@pytest.mark.parametrize("n_exact", [2, 5])
def test_columns_in_lockstep_can_be_the_only_structure(n_exact):
    rng = np.random.default_rng(0)
    groups, noise = rng.integers(4, size=600), rng.integers(3, size=(600, 4))
    assert gpucat.choose_k(np.column_stack([*[groups] * n_exact, noise]), prepare=False).best == 4


def test_weights_that_sum_to_one_still_count_the_rows():
    X = planted(3)
    assert gpucat.choose_k(X, sample_weight=np.full(len(X), 1 / len(X))).best == 3


def test_the_nearest_allowed_k_is_taken():
    assert gpucat.choose_k(planted(3), [6, 9]).best == 6


def test_numbers_take_part_in_the_choice():
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=600)
    frame = pd.DataFrame({"a": rng.normal(8 * y), "b": rng.normal(8 * ((y + 1) % 3)), "c": "same"})
    assert gpucat.KPrototypes("auto", random_state=0).fit(frame).n_clusters_ == 3


def test_starting_rows_settle_k():
    assert KModes("auto", init=rows("aap bcr")).fit(T).k_choice_ is None


@pytest.mark.parametrize(
    ("k_range", "message"), [([3], "two or more"), ([0, 2], "k_range=0"), (5, "k_range=5")]
)
def test_a_bad_range(k_range, message):
    with pytest.raises(InputError, match=message):
        gpucat.choose_k(T, k_range)
