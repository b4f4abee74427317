"""Fits from threads, worker processes and forks, on other processors, and under Ctrl-C."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import gpucat
from gpucat.datasets import make_census_like
from gpucat.native.compiler import usable_instructions

SET_UP = """
import gpucat
X = gpucat.datasets.make_census_like(40_000, k=4)[0]
def cost(method="mkm_ndm"):
    return gpucat.fit(X, 4, method=method, n_init=1, n_jobs=2).cost_
"""


def run(program, **environment):
    command, environment = [sys.executable, "-c", SET_UP + program], os.environ | environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


def test_fits_from_several_threads_at_once():
    X = make_census_like(40_000, k=4)[0]

    def labels(seed):
        return gpucat.fit(X, 4, random_state=seed, n_init=1, n_jobs=2).labels_

    expected, pools = [labels(seed) for seed in range(4)], threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(labels, range(4))), expected)
    assert threadpool_info() == pools


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fits_after_a_fork_and_in_joblib_workers():
    costs = run("""
import joblib, multiprocessing
print(cost())
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(cost, ["mkm_ndm"] * 2))
print(*joblib.Parallel(2)(joblib.delayed(cost)() for _ in range(2)))
""")
    assert costs == costs[:1] * 5


def test_fits_in_spawned_processes():
    """Windows and macOS start workers afresh, so what they return must be pickled."""
    costs = run("""
import functools, multiprocessing
print(cost())
fit = functools.partial(gpucat.fit, n_clusters=4, method="mkm_ndm", n_init=1, n_jobs=2)
with multiprocessing.get_context("spawn").Pool(1) as pool:
    print(pool.apply(fit, [X]).cost_)
""")
    assert costs == costs[:1] * 2


@pytest.mark.parametrize("instructions", usable_instructions()[1:])
def test_an_older_processor_gives_the_same_results(instructions):
    program = """
from gpucat.cli.diagnosis import cpu_checks
for check in cpu_checks().values():
    check()
print(cost('kmodes'), cost('mkm_ndm'), cost('latent_class'))
"""
    newest, older = run(program), run(program, GPUCAT_INSTRUCTIONS=instructions)
    assert older[:2] == newest[:2]
    assert older[2] == pytest.approx(newest[2], rel=1e-9)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_a_fit_that_would_not_end():
    program = """
import signal
from gpucat.progress import listening
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with listening(lambda activity, _: activity.startswith("Sweep") and print(flush=True)):
        gpucat.fit(X, 4, init="random", n_init=10**9, n_jobs=2)
except KeyboardInterrupt:
    raise SystemExit(130)
"""
    with subprocess.Popen([sys.executable, "-c", SET_UP + program], stdout=subprocess.PIPE) as fit:
        try:
            fit.stdout.readline()
            fit.send_signal(signal.SIGINT)
            assert fit.wait(timeout=60) == 130
        finally:
            fit.kill()
