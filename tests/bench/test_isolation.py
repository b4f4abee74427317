import sys

import numpy as np
import pytest

from bench import memory
from bench.fits import cold_fit
from bench.isolation import NoResultError, environment, in_fresh_process
from bench.sides import KMEANS


def test_settings_that_slow_the_peers_are_unset(monkeypatch, tmp_path):
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Haswell")
    monkeypatch.setenv("OPENBLAS_L2_SIZE", "512")
    assert not {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"} & set(environment(tmp_path))


def test_a_side_that_refuses_the_table_is_reported_with_its_reason(tmp_path):
    np.save(codes := tmp_path / "codes.npy", np.zeros((2, 2), np.uint8))
    job = {"side": KMEANS, "codes": str(codes), "as_text": False, "k": 5, "time_limit": 60}
    with pytest.raises(NoResultError, match=r"failed: ValueError: .*n_clusters=5"):
        in_fresh_process(cold_fit, job, tmp_path)


def test_a_peer_is_stopped_at_the_time_limit(tmp_path):
    (tmp_path / "sleeper.py").write_text(
        "import time\n"
        "from bench import fits, sides\n"
        "def sleep(time_limit):\n"
        "    side = sides.Side('peer', (), lambda table, k: time.sleep(30))\n"
        "    return fits._call(side, None, 2, time_limit)\n"
    )

    def sleep():
        """Stands for the function in the file."""

    sleep.__module__ = "sleeper"
    with pytest.raises(NoResultError, match="time limit of 1 s"):
        in_fresh_process(sleep, {"time_limit": 1}, tmp_path, {"PYTHONPATH": str(tmp_path)})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset the peak")
def test_the_peak_counts_freed_memory_but_not_earlier_peaks():
    np.ones(200_000_000, np.uint8)
    peak = memory.watch_peak()
    np.ones(50_000_000, np.uint8)
    assert 45e6 < peak() < 100e6
