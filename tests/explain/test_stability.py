import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

import gpucat
from gpucat.engine import stability
from gpucat.explain.stability import Stability


def planted(n=400, strength=0.7):
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=(n, 1))
    return np.where(rng.random((n, 12)) < strength, groups, rng.integers(3, size=(n, 12)))


def test_overlaps_match_a_hand_calculation():
    before, after = np.array([0, 0, 0, 1, 1]), np.array([2, 2, 0, 0, 0])
    found = stability.best_overlaps(before, after, np.array([1.0, 2, 1, 1, 3]), 3)
    np.testing.assert_allclose(found, [3 / 4, 4 / 5, np.nan])


@pytest.mark.parametrize("method", ["auto", "kmodes", "latent_class", "mwkm", "kprototypes"])
@pytest.mark.filterwarnings("ignore:The clusters mostly follow")
def test_planted_clusters_are_stable_and_noise_is_not(method):
    def scores(X):
        return gpucat.fit(X, 3, method=method, n_init=1).stability(X, 5).jaccard

    assert scores(planted()).min() > 0.9
    assert scores(planted(strength=0)).mean() < 0.6


def test_an_arbitrary_split_is_told_from_the_true_clusters():
    X = planted()
    model = gpucat.fit(X, 4, method="mkm_ndm", n_init=1)
    by_size = model.stability(X, 8).jaccard[np.argsort(model.cluster_sizes_)]
    assert by_size[:2].max() < 0.75 < by_size[2:].min()


def test_given_starting_rows_are_not_reused():
    X = planted(strength=0)
    found = [
        gpucat.KModes(3, init=X[:3], n_init=1).fit(X).set_params(init=init).stability(X, 3)
        for init in (X[:3], "auto")
    ]
    np.testing.assert_array_equal(found[0].overlaps, found[1].overlaps)


def test_a_sample_is_the_same_from_any_form_of_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(stability, "_MOST_ROWS", 200)
    frame = pd.DataFrame(planted(900, 0.3)).add_prefix("c")
    frame.to_csv(tmp_path / "t.csv", index=False)
    model = gpucat.fit(frame, 3, n_init=1)
    before, expected = pickle.dumps(model), model.stability(frame, 2)
    assert expected.n_rows == 200
    assert pickle.dumps(model) == before
    assert not np.array_equal(model.stability(frame, 2, random_state=1).overlaps, expected.overlaps)
    model.set_params(chunk_rows=7)
    for X in (tmp_path / "t.csv", frame.iloc[:, ::-1], iter([frame[:500], frame[500:]])):
        np.testing.assert_array_equal(model.stability(X, 2).overlaps, expected.overlaps)


def test_rows_of_weight_zero_are_absent():
    X = np.concatenate([planted(100), planted(900, strength=0)])
    weights = np.repeat([1, 0], [100, 900])
    found = gpucat.fit(X, 3, sample_weight=weights, n_init=1).stability(X, 3, sample_weight=weights)
    assert (found.n_rows, found.verdicts) == (100, ["stable"] * 3)


def test_figures_become_words():
    found = Stability(np.array([[0.9, 0.7, np.nan, np.nan], [0.8, 0.5, 0.2, np.nan]]), 1000)
    assert str(found).splitlines() == [
        "Mean Jaccard overlap in 2 resamples of 1,000 rows",
        "  Cluster 0: 0.85  stable",
        "  Cluster 1: 0.60  doubtful",
        "  Cluster 2: 0.20  unstable",
        "  Cluster 3: too small to test",
    ]
    assert found.to_frame().loc[2].tolist() == [0.2, "unstable"]


def test_mistakes_are_named():
    X = planted(60)
    with pytest.raises(NotFittedError):
        gpucat.KModes(2).stability(X)
    model = gpucat.fit(X, 2, n_init=1)
    with pytest.raises(gpucat.InputError, match="n_resamples"):
        model.stability(X, 0)
    with pytest.raises(gpucat.InputError, match="the 60 rows that were fitted"):
        model.stability(iter([X[:50]]))
    with pytest.raises(gpucat.InputError, match="sample_weight has 2 values"):
        model.stability(X, sample_weight=[1, 2])
