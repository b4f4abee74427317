"""The estimators as scikit-learn expects them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import KBinsDiscretizer
from sklearn.utils.estimator_checks import parametrize_with_checks

import gpucat
from gpucat import KModes
from tests.support import EVERY_RULE, T, make, real, tolerating_lost_clusters

ESTIMATORS = sorted({name for name, _ in EVERY_RULE.values()})
EXPECTED_FAILURES = {"check_clustering": "it clusters continuous blobs"} | dict.fromkeys(
    ["check_estimator_sparse_array", "check_estimator_sparse_matrix"],
    "they take whatever has predict_proba for a classifier of two or four classes",
)


# The checks cluster random floats, of which gpucat rightly warns.
@pytest.mark.filterwarnings("ignore::gpucat.DataWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks(
    [getattr(gpucat, name)(3, n_init=2) for name in ESTIMATORS],
    expected_failed_checks=lambda _: EXPECTED_FAILURES,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("rule", EVERY_RULE)
def test_a_fit_agrees_with_its_own_predictions(rule, each_kernel):
    X, k = real("zoo")
    with tolerating_lost_clusters():
        model = make(rule, k, n_init=1).fit(X)
    np.testing.assert_array_equal(model.predict(X), model.labels_)
    np.testing.assert_array_equal(np.bincount(model.labels_), model.cluster_sizes_)
    own = model.transform(X)[np.arange(len(X)), model.labels_]
    np.testing.assert_allclose(own, model.transform(X).min(axis=1))
    assert model.score(X) == pytest.approx(-model.cost_)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.labels_)


def test_a_fit_that_runs_out_of_sweeps_warns():
    X, k = real("dermatology")
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        model = KModes(k, init="cao", max_iter=2).fit(X)
    assert (model.n_iter_, model.converged_) == (2, False)
    np.testing.assert_array_equal(model.predict(X), model.labels_)


def test_as_the_last_step_of_a_pipeline():
    X = np.array([[0.1], [0.2], [0.3], [5.0], [5.1], [5.2]])
    bins = KBinsDiscretizer(2, encode="ordinal", strategy="uniform")
    pipeline = make_pipeline(bins, KModes(2, init="cao")).fit(X)
    assert pipeline.predict([[0.0], [6.0]]).tolist() == [0, 1]


def test_in_a_grid_search():
    search = GridSearchCV(KModes(init="cao"), {"n_clusters": [1, 2]}, cv=2).fit(T * 4)
    assert search.best_params_ == {"n_clusters": 2}


def test_set_output_gives_frames():
    frame = pd.DataFrame(T, columns=list("uvw"), index=list("abcdef"))
    costs = clone(KModes(2, init="cao")).set_output(transform="pandas").fit(frame).transform(frame)
    assert costs.columns.tolist() == ["kmodes0", "kmodes1"]
    assert costs.loc["b"].tolist() == [1, 3]


def test_verbose_shows_the_objective_on_standard_error(capsys):
    KModes(2, init="cao", verbose=1).fit(T)
    printed = capsys.readouterr()
    assert "objective 4" in printed.err
    assert printed.out == ""
