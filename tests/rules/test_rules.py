import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning

from gpucat import FrequencyKModes, PModes, SoftmaxKModes, WeightedKModes
from tests.support import (
    DESCENDING,
    EVERY_RULE,
    T,
    make,
    one_hot,
    real,
    rows,
    tables,
    tolerating_lost_clusters,
)


def test_the_softmax_example_of_the_paper():
    X = np.repeat(list("abcd"), [40, 35, 20, 5])[:, None]
    model = SoftmaxKModes(1, temperature=0.1).fit(X)
    weights = 1 - model.transform(rows("a b c d"))[:, 0]
    np.testing.assert_allclose(weights, [0.5643, 0.3423, 0.0764, 0.0170], atol=5e-5)


def test_the_match_weight_example_of_the_paper():
    model = WeightedKModes(1, weighting="match").fit(rows("AA AA AB BC AD"))
    np.testing.assert_allclose(model.match_weights_, [[1 / 3, 2 / 3]])
    np.testing.assert_allclose(model.feature_weights_, [[1 / 2, 1 / 2]])


def test_p_modes_keeps_the_p_commonest_frequencies():
    model = PModes(1, p=2).fit(rows("a a a a b b b c c d"))
    np.testing.assert_allclose(model.transform(rows("a b c z"))[:, 0], [0.6, 0.7, 1, 1])


def test_the_frequency_rule_is_k_means_on_the_one_hot_table():
    X, k = real("dermatology")
    model, H = FrequencyKModes(k, tol=0, random_state=0).fit(X), one_hot(X)
    centres = np.array([H[model.labels_ == cluster].mean(axis=0) for cluster in range(k)])
    distances = ((H[:, None] - centres) ** 2).sum(axis=2)
    np.testing.assert_allclose(model.transform(X), distances)
    np.testing.assert_allclose(np.concat(model.frequencies_, axis=1), centres)
    assert model.cost_ == pytest.approx(distances.min(axis=1).sum())


@pytest.mark.parametrize("rule", DESCENDING)
@settings(max_examples=15)
@given(X=tables(), k=st.integers(1, 5), seed=st.integers(0, 99), is_plain=st.booleans())
def test_the_objective_never_rises_within_a_stage(rule, X, k, seed, is_plain):
    rng, params, weights = np.random.default_rng(seed), {}, None
    if not is_plain:
        X = np.where(rng.random(X.shape) < 0.2, np.nan, X)
        params = {"missing": "ignore", "feature_weight": rng.random(X.shape[1]) + 0.1}
        weights = rng.random(len(X)) * 3
    with tolerating_lost_clusters():
        model = make(rule, k, init="random", n_init=1, random_state=seed, tol=0, **params)
        model.fit(X, sample_weight=weights)
    for stage in np.split(model.cost_history_, model._model.run.restarts):
        assert (np.diff(stage) <= 1e-9 * (1 + np.abs(stage[1:]))).all()


AWKWARD = {
    "constant columns": (rows("xa xa xb xb xc"), 2),
    "copies of one row": (rows("ab ab ab"), 2),
    "one cluster": (T, 1),
    "a cluster per row": (T, 6),
    "one row": (rows("abc"), 1),
    "one column": (rows("a a b c"), 2),
    "all missing": ([[None, "a"], [None, "b"], [None, "b"]], 2),
}


@pytest.mark.parametrize("rule", EVERY_RULE)
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("missing", ["category", "ignore"])
def test_awkward_tables_give_finite_results_and_consecutive_labels(rule, case, missing):
    X, k = AWKWARD[case]
    with tolerating_lost_clusters():
        model = make(rule, k, missing=missing, n_init=2).fit(X)
    unseen = [["?"] * len(X[0])]
    for values in (model.cost_history_, model.transform(X + unseen), *model.frequencies_):
        assert np.isfinite(values).all()
    np.testing.assert_allclose(model.predict_proba(X + unseen).sum(axis=1), 1)
    assert sorted(set(model.labels_)) == list(range(model.n_clusters_))
    np.testing.assert_array_equal(model.labels_, model.predict(X))


@pytest.mark.parametrize("rule", ["kmodes", "mkm_ndm", "mwkm", "fkm"])
def test_an_emptied_cluster_is_reseeded(rule):
    model = make(rule, 2, init=rows("aap aap")).fit(T)
    assert model.labels_.tolist() in ([0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0])


def test_a_cluster_that_stays_empty_is_dropped_with_a_warning():
    # Chan's rule puts all weight on the constant column, so every cluster's table is zeros.
    X = np.random.default_rng(0).integers([1, 5, 5, 5], size=(200, 4))
    with pytest.warns(ConvergenceWarning, match="Found 1 cluster, not 2: some clusters kept"):
        model = WeightedKModes(2, weighting="cluster", init="cao").fit(X)
    assert model.labels_.tolist() == [0] * 200
    assert model.modes_.shape == model.feature_weights_.shape == (1, 4)
