"""Weights too small for the rounded table still decide, as they do in exact arithmetic."""

import pickle
from functools import cache

import numpy as np
import pytest

import gpucat
from gpucat import KModes, WeightedKModes, datasets, metrics
from tests.rules.exact_weighting import ExactFit
from tests.support import real

WEIGHTINGS = ["mixed", "match", "cluster", "global"]


@cache
def table(name):
    X, k = real(name)
    codes = [np.unique(column, return_inverse=True)[1] for column in X[:120].T]
    return np.column_stack(codes), k


def start_of(X, k, seed):
    return np.random.default_rng(seed).permutation(np.unique(X, axis=0))[:k]


def fit(X, start, **setting):
    return WeightedKModes(len(start), init=start, tol=0, smoothing=1, **setting).fit(X)


def assert_exact(name, monkeypatch, **setting):
    """From the first two starts that keep every cluster, on both CPU paths."""
    X, k = table(name)
    starts = (start_of(X, k, seed) for seed in range(30))
    fits = ((start, ExactFit(X, start, **setting)) for start in starts)
    whole = (pair for pair in fits if not pair[1].lost)
    for start, exact in (next(whole), next(whole)):
        for kernel in ("portable", "compiled"):
            monkeypatch.setenv("GPUCAT_KERNEL", kernel)
            model = fit(X, start, **setting)
            assert model.labels_.tolist() == model.predict(X).tolist() == exact.labels
            assert model.predict_proba(X).argmax(axis=1).tolist() == exact.labels


@pytest.mark.parametrize("name", ["soybean_small", "dermatology"])
@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("beta", [2, 6, 10, 30])
def test_fits_equal_those_in_fractions(name, weighting, beta, monkeypatch):
    assert_exact(name, monkeypatch, weighting=weighting, beta=beta)


@pytest.mark.parametrize("weighting", ["mixed", "match"])
def test_whole_costs_in_tenths_still_cancel(weighting, monkeypatch):
    factors = np.resize([0.1, 0.2, 0.3], table("dermatology")[0].shape[1]).tolist()
    assert_exact("dermatology", monkeypatch, weighting=weighting, beta=15, feature_weight=factors)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_weights_below_the_smallest_float_still_decide(weighting, monkeypatch):
    assert_exact("soybean_small", monkeypatch, weighting=weighting, beta=300)


def test_mwkm_does_not_become_k_modes():
    X, k = table("dermatology")
    starts = [start_of(X, k, seed) for seed in range(5)]
    plain = [KModes(k, init=start).fit(X).labels_ for start in starts]
    assert not np.array_equal([fit(X, start, beta=10).labels_ for start in starts], plain)


@pytest.mark.parametrize("kernel", ["portable", "compiled"])
@pytest.mark.parametrize(("name", "exact"), [("soybean_small", 0.892), ("dermatology", 0.712)])
def test_mwkm_has_the_mean_accuracy_of_exact_arithmetic(name, exact, kernel, monkeypatch):
    """From these starts, k-modes has 0.876 and 0.661."""
    monkeypatch.setenv("GPUCAT_KERNEL", kernel)
    (X, k), classes, rng = real(name), datasets.load(name).target, np.random.default_rng(0)
    fits = (fit(X, X[rng.choice(len(X), k, replace=False)], beta=10) for _ in range(30))
    mean = np.mean([metrics.accuracy(classes, model.labels_) for model in fits])
    assert mean == pytest.approx(exact, abs=5e-4)


@pytest.mark.parametrize("beta", [9, 10])
def test_chans_rule_keeps_its_clusters_at_a_large_beta(beta):
    X, classes = datasets.make_subspace()
    model = fit(X, start_of(X, 5, 0), weighting="cluster", beta=beta)
    assert model.n_clusters_ == 5
    assert metrics.accuracy(classes, model.labels_) > 0.5  # chance gives 0.2


@pytest.mark.parametrize("weighting", ["mixed", "global"])
def test_a_stored_model_keeps_its_small_weights(weighting, tmp_path):
    X, k = table("dermatology")
    start, mixed_up = start_of(X, k, 0), np.random.default_rng(0).permuted(X, axis=0)
    model = fit(X, start, weighting=weighting, beta=30)
    expected = ExactFit(X, start, weighting, beta=30).predict(mixed_up)
    model.save(tmp_path / "model.gpucat")
    for copy in (gpucat.load(tmp_path / "model.gpucat"), pickle.loads(pickle.dumps(model))):
        assert copy.predict(mixed_up).tolist() == expected
