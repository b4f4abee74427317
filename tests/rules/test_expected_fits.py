"""Fits from fixed rows, against an independent dense implementation."""

import json
from pathlib import Path

import pytest

import gpucat
from tests.support import real

CASES = json.loads((Path(__file__).parents[1] / "expected" / "fits.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['data']}-{c['estimator']}{c['params']}")
def test_expected_fit(case, each_kernel):
    X, k = real(case["data"])
    estimator = getattr(gpucat, case["estimator"])
    model = estimator(k, init=X[case["start_rows"]], tol=0, **case["params"]).fit(X)
    assert model.cost_history_[0] == pytest.approx(case["first_cost"], rel=1e-5)
    assert model.cost_ == pytest.approx(case["cost"], rel=1e-5)
    assert model.cluster_sizes_.tolist() == case["sizes"]
