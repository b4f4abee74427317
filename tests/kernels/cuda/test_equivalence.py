"""Every rule and every start gives one result, on every back end."""

from functools import cache
from types import SimpleNamespace

import array_api_strict
import numpy as np
import pytest

import gpucat
from gpucat.arrays import Device, to_host
from gpucat.kernels.cuda import first_use
from gpucat.kernels.cuda.memory import Memory
from tests.rules.exact_weighting import ExactFit
from tests.support import EVERY_RULE, NAMED_STARTS, make, tolerating_lost_clusters

TOLERANCE = 1e-9
K = 3


def planted(n_rows=90):
    rng = np.random.default_rng(0)
    sizes = np.array([2, 3, 3, 4, 6, 9])
    centres = rng.integers(sizes, size=(K, len(sizes)))[rng.integers(K, size=n_rows)]
    return np.where(
        rng.random(centres.shape) < 0.4, rng.integers(sizes, size=centres.shape), centres
    )


X = planted()
UNSEEN = np.where(X[:20] == 2, 77, X[:20])
WEIGHTS = np.random.default_rng(1).integers(6, size=len(X)) / 3
GAPS = np.where(np.random.default_rng(2).random(X.shape) < 0.1, np.nan, X / 2)

ON_THE_HOST = ["numpy", "compiled", "strict", "torch"]
ON_GPUS = ["gpu", "two gpus", "gpu input", "gpu streamed", "gpu portable"]


def thorough(names):
    return [pytest.param(name, marks=pytest.mark.thorough) for name in names]


@pytest.fixture(params=[*ON_THE_HOST, *thorough(ON_GPUS)])
def back_end(request, monkeypatch):
    """How to hand over a table, the `device` to ask for, and the `device_` that must run."""
    name, convert, device, ran_on = request.param, np.asarray, "auto", "cpu"
    is_portable = name in ("numpy", "torch") or name.endswith("portable")
    monkeypatch.setenv("GPUCAT_KERNEL", "portable" if is_portable else "compiled")
    if name == "strict":
        home = Device(array_api_strict, array_api_strict.Device("device1"))
        convert, ran_on = home.put, home.name
    elif name == "torch":
        convert = request.getfixturevalue("torch").tensor
    elif name == "two gpus":
        device = ran_on = request.getfixturevalue("two_gpus")
    elif name in ON_GPUS:
        home = request.getfixturevalue("gpu")
        ran_on = home.name
        convert, device = (home.put, "auto") if name.endswith("input") else (convert, ran_on)
        if name.endswith("streamed"):
            first_use.proven_module(home)
            monkeypatch.setattr(Memory, "if_it_fits", lambda *_: None)
    return SimpleNamespace(convert=convert, device=device, ran_on=ran_on)


def outcome(rule, init, is_awkward, convert=np.asarray, **params):
    table, weights = (convert(GAPS), WEIGHTS) if is_awkward else (convert(X), None)
    missing = "ignore" if is_awkward else "category"
    model = make(rule, K, init=init, n_init=1, missing=missing, **params)
    with tolerating_lost_clusters():
        model.fit(table, sample_weight=weights)
    new = convert(UNSEEN)
    arrays = model.labels_, model.predict(new), model.transform(new), model.predict_proba(new)
    assert all(Device.of(array) == Device.of(table) for array in arrays)
    return model, *map(to_host, arrays), model.score(new)


@cache
def reference(*case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GPUCAT_KERNEL", "portable")
        return outcome(*case, device="cpu")


def assert_equivalent(back_end, *case):
    wanted, labels, predicted, *numbers = reference(*case)
    model, own_labels, own_predicted, *own_numbers = outcome(
        *case, back_end.convert, device=back_end.device, chunk_rows=50, n_jobs=2
    )
    assert model.device_ == back_end.ran_on
    np.testing.assert_array_equal(own_labels, labels)
    np.testing.assert_array_equal(own_predicted, predicted)
    for own, expected in zip([model.cost_, *own_numbers], [wanted.cost_, *numbers], strict=True):
        np.testing.assert_allclose(own, expected, rtol=TOLERANCE, atol=TOLERANCE)


@pytest.mark.parametrize("rule", EVERY_RULE)
@pytest.mark.filterwarnings("ignore:Some values were never seen")
def test_every_rule(back_end, rule):
    assert_equivalent(back_end, rule, "cao", False)


@pytest.mark.parametrize("rule", [rule for rule in EVERY_RULE if rule != "kprototypes"])
@pytest.mark.parametrize("back_end", ["gpu", "two gpus", "gpu streamed"], indirect=True)
def test_the_fit_of_every_rule_on_gpus(back_end, rule):
    """The quick part of the above. CuPy is slow to compile for memberships and numbers."""
    with tolerating_lost_clusters():
        model, expected = (
            make(rule, K, init="cao", missing="ignore", device=device).fit(
                GAPS, sample_weight=WEIGHTS
            )
            for device in (back_end.device, "cpu")
        )
    assert model.device_ == back_end.ran_on
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    assert model.cost_ == pytest.approx(expected.cost_, rel=TOLERANCE)


@pytest.mark.parametrize("init", ["auto", *NAMED_STARTS])
@pytest.mark.parametrize("rule", ["kmodes", "fuzzy_ndm"])
@pytest.mark.filterwarnings("ignore:Some values were never seen")
def test_every_start_with_weights_and_gaps(back_end, rule, init):
    assert_equivalent(back_end, rule, init, True)


@pytest.mark.parametrize("weighting", ["mixed", "match", "cluster", "global"])
def test_small_weights_decide_as_in_fractions(back_end, weighting):
    start, setting = X[[1, 3, 5]], {"weighting": weighting, "beta": 30, "smoothing": 1}
    exact = ExactFit(X, start, **setting)
    model = gpucat.WeightedKModes(
        K, init=start, tol=0, device=back_end.device, chunk_rows=50, **setting
    ).fit(back_end.convert(X))
    assert model.device_ == back_end.ran_on
    assert not exact.lost
    assert to_host(model.labels_).tolist() == exact.labels
    assert to_host(model.predict(back_end.convert(X))).tolist() == exact.labels
