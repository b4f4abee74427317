"""`device="auto"` follows the estimate, and says so."""

import logging

import pytest

from gpucat import KModes, LatentClass
from gpucat.sources import placement
from gpucat.sources.placement import Estimate
from tests.support import T

CENSUS_CELLS = 2_458_285 * 68


def test_the_estimate_of_the_docs():
    estimate = Estimate(CENSUS_CELLS, 10, is_soft=False, n_cores=16, is_started=False)
    assert estimate.cpu_seconds == pytest.approx(20 * 167.16e6 * 2e-10 / 16, rel=1e-3)
    assert estimate.gpu_seconds == pytest.approx(2 + 0.0167 + 20 * (0.002 + 0.0003), rel=1e-3)


@pytest.mark.parametrize(
    ("censuses", "is_soft", "n_cores", "is_started", "pays"),
    [
        (1, False, 2, False, False),
        (1, False, 2, True, True),
        (1, True, 16, False, False),
        (1, True, 16, True, True),
        (1, True, 64, True, False),
        (10, True, 4, False, True),
        (100, False, 16, True, False),
    ],
)
def test_when_a_gpu_pays(censuses, is_soft, n_cores, is_started, pays):
    assert Estimate(censuses * CENSUS_CELLS, 10, is_soft, n_cores, is_started).gpu_pays == pays


@pytest.fixture
def said(caplog):
    caplog.set_level(logging.INFO, "gpucat")
    return lambda: [line for line in caplog.messages if "device='auto'" in line][-1]


def test_a_small_fit_opens_no_gpu(machine, said):
    assert KModes(2, init="cao").fit(T).device_ == "cpu"
    assert not machine.contexts
    assert "takes cpu: 20 hard sweeps of 18 cells into 2 clusters" in said()


def test_only_a_fit_whose_sweeps_are_slow_moves(machine, monkeypatch, said):
    monkeypatch.setitem(placement._ONE_CORE, "soft", (1.0, 1.0))
    assert KModes(2, init="cao").fit(T).device_ == "cpu"
    model = LatentClass(2, init="cao").fit(T)
    assert model.device_ == "cuda:0"
    assert "takes cuda:0: 20 soft sweeps" in said()
    machine.trace.clear()
    model.predict(T)
    assert not machine.trace
    machine.plug_in(0)
    assert model.fit(T).device_ == "cpu"
    assert "But none can be used: the driver sees no GPU" in said()
