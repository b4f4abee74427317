import json
import math
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat import DataWarning, InputError, LatentClass

LEVELS = 3


def drawn(k, n=400, m=5, blanks=0.0, seed=0):
    rng = np.random.default_rng(seed)
    chances = rng.dirichlet(np.full(LEVELS, 0.7), size=(k, m))[rng.integers(k, size=n)]
    X = (rng.random((n, m, 1)) > chances.cumsum(axis=2)).sum(axis=2).astype(float)
    return np.where(rng.random(X.shape) < blanks, np.nan, X)


def textbook_em(X, k, weights=None, n_starts=12):
    """The best log-likelihood, with its posteriors, shares and probabilities."""
    rng, hot = np.random.default_rng(1), (X[:, :, None] == np.arange(LEVELS)) * 1.0
    weights, found = np.ones(len(X)) if weights is None else weights, []
    for _ in range(n_starts):
        posteriors, before = rng.dirichlet(np.full(k, 0.3), size=len(X)), -np.inf
        while True:
            weighed = posteriors * weights[:, None]
            counts = np.tensordot(weighed.T, hot, 1)
            shares, chances = weighed.sum(0) / weights.sum(), counts / counts.sum(2, keepdims=True)
            logs = np.tensordot(hot, np.log(chances + 1e-300), ([1, 2], [1, 2]))
            joint = shares * np.exp(logs)
            posteriors, now = joint / joint.sum(1, keepdims=True), weights @ np.log(joint.sum(1))
            if now - before < 1e-7:
                break
            before = now
        found.append((now, posteriors, shares, chances))
    return max(found, key=lambda fit: fit[0])


def plain(k, **params):
    return LatentClass(k, smoothing=0, random_state=0, **params)


def fit_table(X, ks, **params):
    return gpucat.choose_k(X, ks, method="latent_class", smoothing=0, **params)


@cache
def with_blanks():
    X = drawn(3, blanks=0.1)
    X[:7] = np.nan
    return X, fit_table(X, [1, 2, 3], prepare=False)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_maximum_is_that_of_an_independent_em(k):
    X = drawn(3, seed=k)
    log_likelihood, _, shares, _ = textbook_em(X, k)
    model = plain(k).fit(X)
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=0.005)
    np.testing.assert_allclose(model.weights_, np.sort(shares)[::-1], atol=0.005)
    assert model.converged_


def test_the_fit_table_has_the_published_formulas():
    X, choice = with_blanks()
    answered = X[~np.isnan(X).all(axis=1)]
    (ll, posteriors, shares, _), n, p = textbook_em(answered, 3), len(answered), 3 * 10 + 2
    doubt = -(posteriors * np.log(posteriors + 1e-300)).sum()
    expected = {
        "log_likelihood": ll,
        "n_parameters": p,
        "aic": 2 * p - 2 * ll,
        "bic": p * math.log(n) - 2 * ll,
        "abic": p * math.log((n + 2) / 24) - 2 * ll,
        "caic": p * (math.log(n) + 1) - 2 * ll,
        "entropy": 1 - doubt / (n * math.log(3)),
        "smallest_share": shares.min(),
    }
    frame = choice.to_frame()
    assert frame.loc[3, list(expected)].to_dict() == pytest.approx(expected, abs=0.003)
    assert (choice.best, frame.loc[1, "best_found"]) == (frame["bic"].idxmin(), 100)
    assert "blrt_p" not in frame
    model = choice.models[3]
    assert model.bic() == pytest.approx(frame.loc[3, "bic"]) == model.bic(X)


def test_the_fit_table_is_saved(tmp_path):
    _, choice = with_blanks()
    choice.model.save(tmp_path / "m")
    loaded = gpucat.load(tmp_path / "m")
    assert loaded.k_choice_ == choice.model.k_choice_
    assert (loaded.bic(), loaded.notes_) == (choice.model.bic(), choice.model.notes_)
    json.dumps(choice.to_dict(), allow_nan=False)


def test_whole_weights_are_repeated_rows():
    X, copies = drawn(2, 150), np.random.default_rng(0).integers(4, size=150)
    weighted, repeated = plain(2).fit(X, sample_weight=copies), plain(2).fit(X.repeat(copies, 0))
    assert weighted.bic() == pytest.approx(repeated.bic(), abs=1e-6)
    np.testing.assert_allclose(weighted.weights_, repeated.weights_, atol=1e-6)


@pytest.mark.parametrize("scale", [1e-3, 5000])
def test_survey_weights_leave_n_as_it_is(scale):
    X, weights = drawn(2), np.random.default_rng(0).lognormal(size=400)
    table = pd.DataFrame(X).add_prefix("q").assign(w=weights * scale)
    model = gpucat.fit(table, 2, method="latent_class", smoothing=0, weight="w")
    ll = textbook_em(X, 2, weights / weights.mean())[0]
    assert model.bic() == pytest.approx(21 * math.log(400) - 2 * ll, abs=0.01)


def test_the_bootstrap_rejects_too_few_classes_and_no_others():
    p = fit_table(drawn(2, 300, blanks=0.05), [2, 3], bootstrap=9, n_init=12).to_frame()["blrt_p"]
    assert np.isnan(p[1])
    assert p[2] == 1 / 10 < p[3]


@pytest.mark.parametrize("params", [{}, {"method": "latent_class"}])
def test_the_bootstrap_needs_plain_likelihood(params):
    with pytest.raises(InputError, match="smoothing=0"):
        gpucat.choose_k(drawn(2), [2, 3], bootstrap=9, **params)


def test_residuals_single_out_a_dependent_pair():
    X = drawn(2, 800, m=7, blanks=0.05, seed=3)
    X[::2, 4] = X[::2, 2]
    model = plain(2, missing="ignore").fit(X)
    frame = model.residuals(X).to_frame()
    assert frame.iloc[0, :2].tolist() == ["x2", "x4"]
    assert frame["residual"].is_monotonic_decreasing
    by_pair = frame.set_index(["column", "other_column"])["residual"]
    for a, b in combinations(range(7), 2):
        observed = pd.crosstab(X[:, a], X[:, b]).to_numpy()
        chances = (model.frequencies_[a].T * model.weights_) @ model.frequencies_[b]
        expected = observed.sum() * chances
        chi_square = ((observed - expected) ** 2 / expected).sum()
        assert by_pair[f"x{a}", f"x{b}"] == pytest.approx(chi_square / 4, abs=1e-3, rel=1e-3)


def test_too_many_parameters_for_the_patterns():
    with pytest.warns(DataWarning, match="not identified: 2 classes have 9 parameters"):
        plain(2, n_init=3).fit(drawn(2, m=2))


@pytest.mark.filterwarnings("ignore:The model is not identified")
def test_a_class_that_is_no_rows_first_choice_is_kept(tmp_path):
    X = drawn(1, m=2)
    model = gpucat.fit(X, 12, method="latent_class", smoothing=0, n_init=2)
    assert (model.n_clusters_, model.cluster_sizes_.min()) == (12, 0)  # there are 9 patterns
    assert ": 0 rows" in str(model.profile())
    model.save(tmp_path / "m")
    model.report(tmp_path / "r.html")
    np.testing.assert_array_equal(gpucat.load(tmp_path / "m").predict(X), model.labels_)


def test_a_table_too_large_for_the_starts_is_finished_whole(monkeypatch):
    X = drawn(2, 900)
    expected = plain(2).fit(X).log_likelihood_
    monkeypatch.setattr("gpucat.engine.maximum._MOST_ROWS", 200)
    assert plain(2).fit(X).log_likelihood_ == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("smoothing", [-1, "none", np.nan])
def test_a_bad_smoothing(smoothing):
    with pytest.raises(InputError, match="smoothing"):
        LatentClass(2, smoothing=smoothing).fit(drawn(2))


def test_many_rows_of_few_patterns_reach_the_maximum_of_their_tally():
    X = drawn(3, n=60_000, m=4)
    patterns, counts = np.unique(X, axis=0, return_counts=True)
    tallied = plain(4, n_init=10).fit(patterns, sample_weight=counts)
    assert plain(4, n_init=10).fit(X).log_likelihood_ == pytest.approx(
        tallied.log_likelihood_, abs=1e-4
    )


@pytest.mark.parametrize("scale", [1 / 400, 1e-6, 1e-60])
def test_small_weights_reach_the_same_maximum(scale):
    X = drawn(3)
    model = plain(5, n_init=20).fit(X, sample_weight=np.full(len(X), scale))
    expected = plain(5, n_init=20).fit(X).log_likelihood_
    assert model.log_likelihood_ / scale == pytest.approx(expected, abs=0.005)
