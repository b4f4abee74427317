import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score

import gpucat
from gpucat.explain.breakdown import Breakdown, Categories
from gpucat.explain.importance import column_importance


def score(counts):
    counts = np.array(counts, dtype=float)
    column = Categories("x", np.arange(counts.shape[1]), counts)
    return column_importance(Breakdown([column], counts.sum(axis=1)), int(counts.sum()))["x"]


def adjusted_r_squared(groups, target):
    design = pd.get_dummies(groups).to_numpy(float)
    fitted = LinearRegression().fit(design, target).predict(design)
    unexplained = 1 - r2_score(target, fitted, multioutput="variance_weighted")
    return 1 - unexplained * (len(target) - 1) / (len(target) - design.shape[1])


def test_scores_are_those_of_a_regression():
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=300)
    table = pd.DataFrame(
        {
            "two": np.where(rng.random(300) < 0.2 + 0.3 * groups, "y", "n"),
            "many": [f"v{v}" for v in 3 * groups + rng.integers(5, size=300)],
            "number": 1000 * groups + rng.normal(50, 700, 300),
        }
    )
    model = gpucat.KPrototypes(3, feature_weight={"number": 2}, random_state=0).fit(table)
    labels, one_hot = model.labels_, lambda values: pd.get_dummies(values).to_numpy(float)
    expected = {
        "two": adjusted_r_squared(labels, one_hot(table["two"])),
        "many": adjusted_r_squared(table["many"], one_hot(labels)),
        "number": adjusted_r_squared(labels, table["number"]),
    }
    found = model.importance()
    assert dict(found) == pytest.approx(expected)
    assert list(found) == sorted(expected, key=expected.get, reverse=True)
    assert found.to_frame()["importance"].tolist() == list(found.values())


def test_a_perfect_match_scores_one_with_few_or_many_categories():
    assert score([[50, 0], [50, 0], [0, 50]]) == pytest.approx(1)
    assert score(np.kron(np.eye(3), np.full(20, 5))) == pytest.approx(1)


@pytest.mark.parametrize("n_categories", [2, 10, 150])
def test_noise_scores_nothing_however_many_categories_it_has(n_categories):
    even = np.full(4 * n_categories, 1 / (4 * n_categories))
    assert score(np.random.default_rng(0).multinomial(1000, even).reshape(4, -1)) < 0.03


def test_one_blank_hardly_changes_a_score():
    before = score([[90, 10], [10, 90], [50, 50]])
    assert score([[90, 10, 1], [10, 90, 0], [50, 50, 0]]) == pytest.approx(before, abs=0.01)


@pytest.mark.parametrize("counts", [[[5], [5]], [[5, 5]], [[1, 0], [0, 1]], [[0, 0], [0, 0.5]]])
def test_no_evidence_scores_zero(counts):
    assert score(counts) == 0


def test_the_scale_of_fractional_weights_does_not_matter():
    X = gpucat.datasets.load("zoo").data
    plain, tiny = (
        gpucat.KModes(3, init=X[[0, 2, 11]]).fit(X, sample_weight=weights).importance()
        for weights in (None, np.full(len(X), 1 / 128))
    )
    assert dict(tiny) == pytest.approx(dict(plain))
