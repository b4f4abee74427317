"""These tests run on this machine's GPUs, or else on two simulated ones under the same CuPy."""

import gc
import os
from importlib import import_module
from importlib.util import find_spec

import pytest

import simulator
from gpucat import device as devices
from gpucat.kernels.cuda import first_use
from gpucat.readers import gpu_factoring


def require(is_there, problem):
    """A developer may lack a tool, but CI must not pass by skipping."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(problem)


@pytest.fixture(autouse=True)
def _plain_settings(monkeypatch):
    monkeypatch.delenv("GPUCAT_REQUIRE_GPU", raising=False)
    monkeypatch.delenv("GPUCAT_KERNEL", raising=False)


@pytest.fixture(scope="session")
def torch():
    require(find_spec("torch"), "PyTorch is not installed")
    return import_module("torch")


@pytest.fixture
def cupy():
    is_simulated = simulator.machine.is_installed
    require(is_simulated or simulator.has_a_real_gpu(), simulator.obstacle())
    if is_simulated:
        simulator.machine.plug_in(2)
    yield (cupy := import_module("cupy"))
    if is_simulated:
        simulator.machine.plug_in(2)
    for number in range(cupy.cuda.runtime.getDeviceCount()):
        with cupy.cuda.Device(number):
            cupy.get_default_memory_pool().set_limit(0)
            cupy.get_default_memory_pool().free_all_blocks()
    devices._tried.cache_clear()
    if is_simulated:
        simulator.machine.plug_in(0, has_driver=False)


@pytest.fixture
def gpu(cupy):
    """The last one, so that where there are several it is not any thread's current one."""
    return devices.open_gpu(devices.count_gpus() - 1)


@pytest.fixture
def two_gpus(cupy):
    if devices.count_gpus() < 2:
        pytest.skip("this machine has one GPU")
    return "cuda:0,1"


@pytest.fixture
def machine(cupy):
    if not simulator.machine.is_installed:
        pytest.skip("only simulated GPUs keep a trace, or can be unplugged")
    return simulator.machine


@pytest.fixture
def unused(cupy):
    """As in a new process, the kernels have yet to be loaded and to check themselves."""
    caches = first_use.outcome_on, gpu_factoring._module
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.fixture
def leave_room(cupy):
    """Leaves a GPU so many bytes beyond those in use. Its kernels have checked themselves."""

    def leave_room(device, n_bytes):
        first_use.proven_module(device)
        gc.collect()
        gc.freeze()  # CuPy collects at each refusal, which is slow among so many modules
        with device.active():
            pool = cupy.get_default_memory_pool()
            pool.free_all_blocks()
            pool.set_limit(pool.total_bytes() + n_bytes)

    return leave_room
