"""Simulated GPUs under the real CuPy, for tests and counts on a machine that has none.

Python functions take the place of CuPy's bindings to the CUDA runtime, the driver and cuBLAS.
NVRTC is real. Each kernel, CuPy's own included, is built again by g++ and run on the CPU. Work is
done as soon as it is queued, so a missing wait shows only in `machine.trace`, never in a result.
"""

import ctypes
import os
import shutil
import sys
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec

from simulator import building, forwarding
from simulator.libraries import Cublas, Thrust, load_an_empty_cublas
from simulator.runtime import Driver, Runtime
from simulator.state import machine

__all__ = ["has_a_real_gpu", "install", "machine", "obstacle"]


def has_a_real_gpu() -> bool:
    """Asked of the driver, since CuPy must not be imported before `install`."""
    count = ctypes.c_int(0)
    with suppress(OSError):
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
        if driver.cuInit(0) == 0:
            driver.cuDeviceGetCount(ctypes.byref(count))
    return count.value > 0


def obstacle() -> str | None:
    if sys.platform != "linux":
        return "the simulator needs Linux"
    if not shutil.which("g++"):
        return "the simulator needs g++"
    return None if find_spec("cupy") else "the simulator needs the dev extra"


def install() -> None:
    """From now on CuPy sees `machine`, which has no driver until GPUs are plugged in."""
    if "cupy" in sys.modules:
        raise RuntimeError("Call simulator.install() once, before CuPy is imported.")
    machine.is_installed = True
    os.environ["CUPY_CACHE_DIR"] = str(building.CACHE / "cupy")
    os.environ["CUPY_ACCELERATORS"] = ""  # CUB is machine code; CuPy has kernels of its own
    stand_ins = {"api.runtime": Runtime, "api.driver": Driver, "libs.cublas": Cublas}
    for name, stand_in in stand_ins.items():
        if stand_in is Cublas:
            load_an_empty_cublas()
        forwarding.replace(import_module(f"cupy_backends.cuda.{name}"), _functions(stand_in))
    vars(import_module("cupy.cuda.thrust")).update(_functions(Thrust))
    building.keep_sources(import_module("cupy.cuda.compiler")._NVRTCProgram)


def _functions(stand_in: type) -> dict:
    return {name: value for name, value in vars(stand_in).items() if not name.startswith("__")}
