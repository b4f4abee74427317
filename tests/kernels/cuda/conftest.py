import os
import shutil
import sys
from contextlib import closing
from importlib import import_module
from importlib.util import find_spec

import pytest

from gpucat import device as devices
from gpucat.kernels.cuda import fused, launch
from tests.kernels.cuda.emulator import Emulator
from tests.kernels.cuda.mock_cupy import mock_gpus


def require(is_there, what):
    """A developer may lack a tool, but CI must not pass by skipping."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture(autouse=True)
def _plain_settings(monkeypatch):
    monkeypatch.delenv("GPUCAT_REQUIRE_GPU", raising=False)
    monkeypatch.delenv("GPUCAT_KERNEL", raising=False)


@pytest.fixture(scope="session")
def torch():
    require(find_spec("torch"), "PyTorch")
    return import_module("torch")


@pytest.fixture(scope="session")
def real_cupy():
    require(find_spec("cupy"), "CuPy")
    return import_module("cupy")


@pytest.fixture(scope="session")
def build_emulator(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the emulator is built for Linux")
    require(shutil.which("g++"), "g++")

    def build(sanitizer=None):
        return closing(Emulator(launch.source(), tmp_path_factory.mktemp("emulator"), sanitizer))

    return build


@pytest.fixture(scope="session")
def emulator(build_emulator):
    with build_emulator() as built:
        yield built


@pytest.fixture
def unchecked_cupy(real_cupy, emulator):
    """The mock, on which the fused kernel has yet to check itself."""
    with mock_gpus(emulator) as cupy:
        yield cupy


@pytest.fixture
def cupy(unchecked_cupy, monkeypatch):
    """The mock, with the kernel's check of itself left out for speed."""
    monkeypatch.setattr(fused, "check_kernel", lambda *_: None)
    return unchecked_cupy


@pytest.fixture
def real_gpu():
    try:
        return devices.open_gpu()
    except devices.NoGpuError as error:
        pytest.skip(f"no GPU: {error}")
