"""The default on a large table, whose soft sweeps are estimated, against exact sweeps."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import gpucat
from gpucat.engine import default_fit
from gpucat.engine.estimated import EstimatedSource


@pytest.fixture
def estimates(monkeypatch):
    """Makes 90,000 rows a large table, and lists the sweeps that were estimated."""
    sweep, tables = EstimatedSource.sweep, []
    monkeypatch.setattr(default_fit, "_MOST_EXACT_ROWS", 0)
    monkeypatch.setattr(EstimatedSource, "sweep", lambda s, t: tables.append(t) or sweep(s, t))
    return tables


def test_estimated_sweeps_reach_what_exact_ones_do(estimates):
    X = gpucat.datasets.make_census_like(90_000)[0][:, :25]
    exact = gpucat.fit(X, 6, tol=9e-5)
    assert not estimates
    estimated = gpucat.fit(X, 6)
    assert estimates
    assert estimated.cost_ == pytest.approx(exact.cost_, rel=5e-4)
    assert adjusted_rand_score(exact.labels_, estimated.labels_) > 0.95
    np.testing.assert_array_equal(estimated.predict(X), estimated.labels_)
    np.testing.assert_array_equal(estimated.cluster_sizes_, np.bincount(estimated.labels_))


def test_an_estimate_does_not_depend_on_the_chunks(estimates):
    X = gpucat.datasets.make_census_like(90_000)[0][:, :25]
    whole, chunked = gpucat.fit(X, 4, n_jobs=1), gpucat.fit(X, 4, chunk_rows=7000)
    np.testing.assert_array_equal(whole.labels_, chunked.labels_)
