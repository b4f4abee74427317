"""Which device does the work: opening a GPU through CuPy, or saying why that cannot be done."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gpucat.arrays import HOST, Device, is_out_of_memory, to_host
from gpucat.errors import DeviceFallbackWarning, InputError, warn
from gpucat.folders import private_temporary_folder

_already_said: ContextVar[set[str] | None] = ContextVar("already_said", default=None)
_INSTALL = 'pip install "cupy-cuda12x[ctk]"'  # Windows' cmd knows only double quotes
_DEVICE_NAMES = r"auto|cpu|cuda(:all|:[0-9]+(,[0-9]+)*)?"
_OLD_DRIVER, _NO_DEVICE = 35, 100  # values of cudaError_t


def check_device(wanted: object) -> str:
    if not isinstance(wanted, str) or not re.fullmatch(_DEVICE_NAMES, wanted):
        raise InputError(
            f"device={wanted!r} is not known. Choose 'auto', 'cpu', 'cuda' or 'cuda:N', such as "
            "'cuda:0'; or several GPUs, as 'cuda:0,1' or 'cuda:all'."
        )
    if len(set(numbers := _numbers(wanted))) < len(numbers):
        raise InputError(f"device={wanted!r} names a GPU twice. Name each once.")
    return wanted


def choose_devices(
    wanted: str, home: Device, is_required: bool = False, seat: int | None = None
) -> list[Device]:
    """Where to cluster a table that now lives at `home`. "auto" leaves it there.

    A Dask worker has a `seat`, and takes the one GPU that is its turn.
    """
    home = through_cupy(home)
    home = home if home.has_float64 else HOST
    if check_device(wanted) == "cpu":
        return [home if home.name == "cpu" else HOST]
    if wanted == "auto" or (home.is_gpu and wanted in ("cuda", home.name)):
        return [home]
    try:
        return _open_gpus(wanted, seat)
    except NoGpuError as error:
        cause = f"device={wanted!r} cannot be used: {error}"
    if is_required or is_gpu_required():
        raise InputError(f"{cause} To run on the CPU instead, unset GPUCAT_REQUIRE_GPU.")
    warn_of_fallback(f"{cause} Running on the CPU.")
    return choose_devices("cpu", home)


def through_cupy(device: Device) -> Device:
    """Another library's GPU as CuPy's, if that works there. Arrays pass between them by DLPack."""
    if not device.is_cupy and re.fullmatch("cuda:[0-9]+", device.name):
        with suppress(NoGpuError):
            return open_gpu(*_numbers(device.name))
    return device


def open_gpu_for(seat: int | None) -> Device:
    return open_gpu(None if seat is None else seat % count_gpus())


def _open_gpus(wanted: str, seat: int | None) -> list[Device]:
    numbers = list(range(count_gpus())) if wanted == "cuda:all" else _numbers(wanted)
    if not numbers:
        return [open_gpu_for(seat)]
    return list(map(open_gpu, numbers if seat is None else [numbers[seat % len(numbers)]]))


def name_of(devices: Iterable[Device]) -> str:
    """Several GPUs, as "cuda:0,1"."""
    return "cuda:" + ",".join(device.name.removeprefix("cuda:") for device in devices)


def is_gpu_required() -> bool:
    return os.environ.get("GPUCAT_REQUIRE_GPU", "").lower() not in ("", "0", "false", "no")


def required_gpu(wanted: str) -> str:
    """For --require-gpu: the name of the working GPUs that `wanted` stands for."""
    if check_device(wanted) == "cpu":
        raise InputError("--require-gpu contradicts --device cpu. Leave out one of them.")
    try:
        return name_of(_open_gpus(wanted, None))
    except NoGpuError as error:
        raise InputError(f"--require-gpu is set, but the GPU cannot be used: {error}") from None


def _numbers(wanted: str) -> list[int]:
    return list(map(int, re.findall("[0-9]+", wanted)))


def warn_of_fallback(message: str) -> None:
    said = _already_said.get()
    if said is None or message not in said:
        warn(message, DeviceFallbackWarning)
    if said is not None:
        said.add(message)


@contextmanager
def warning_once() -> Iterator[None]:
    """For a call that passes over the rows several times: each fallback is named once."""
    said = _already_said.get()
    token = _already_said.set(set() if said is None else said)
    try:
        yield
    finally:
        _already_said.reset(token)


class NoGpuError(Exception):
    """The message is the cause, then the remedy."""


def first_line(error: Exception) -> str:
    """CuPy's messages can run to a page, under a rule of equals signs."""
    lines = [line.strip(" =.") for line in str(error).splitlines()]
    return f"{type(error).__name__}: {next(filter(None, lines), 'no message')[:200]}"


def import_cupy() -> Any:
    if "cupy" not in sys.modules:
        _find_room_for_kernels()
    try:
        import cupy
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise NoGpuError(f"CuPy is not installed. Install it with: {_INSTALL}.") from None
        raise NoGpuError(
            f"CuPy cannot be imported ({first_line(error)}). Remove every cupy package, then run: "
            f"{_INSTALL}."
        ) from error
    return cupy


def _find_room_for_kernels() -> None:
    """CuPy makes its cache folder as it is imported, and fails if there is no home to write in."""
    if "CUPY_CACHE_DIR" in os.environ:
        return
    usual = Path(os.path.expanduser("~/.cupy/kernel_cache"))
    nearest = next(folder for folder in (usual, *usual.parents) if os.path.exists(folder))
    is_usable = usual.is_absolute() and nearest.is_dir() and os.access(nearest, os.W_OK)
    if not is_usable and (folder := private_temporary_folder()):
        os.environ["CUPY_CACHE_DIR"] = str(folder / "cupy")


def count_gpus() -> int:
    """At least 1."""
    runtime = import_cupy().cuda.runtime
    try:
        version = runtime.driverGetVersion()
        count = runtime.getDeviceCount() if version else 0
    except Exception as error:
        status = getattr(error, "status", None)
        if status == _OLD_DRIVER:
            raise NoGpuError(
                "the NVIDIA driver is too old for this CuPy. Update it: CUDA 12 needs 525 or "
                "later, and CUDA 13 needs 580."
            ) from error
        if status != _NO_DEVICE:
            raise NoGpuError(
                f"CUDA does not start ({first_line(error)}). Check that nvidia-smi works, and that "
                "this process was not forked from one that had used the GPU."
            ) from error
        version, count = True, 0
    if not version:
        raise NoGpuError(
            "there is no NVIDIA driver. Install one; in a container, pass the host's with "
            "--gpus all (Docker) or --nv (Apptainer)."
        )
    if not count:
        raise NoGpuError(
            "the driver sees no GPU. Check CUDA_VISIBLE_DEVICES, and that the job asked for one."
        )
    return count


def open_gpu(number: int | None = None) -> Device:
    """A GPU that has been seen to work. None is CuPy's current one."""
    count = count_gpus()
    if number is not None and number >= count:
        choices = "'cuda:0'" if count == 1 else f"one from 'cuda:0' to 'cuda:{count - 1}'"
        raise NoGpuError(f"there is no such device. Choose {choices}.")
    try:
        return _tried(import_cupy().cuda.runtime.getDevice() if number is None else number)
    except Exception as error:
        if is_out_of_memory(error):
            raise NoGpuError("its memory is full. See what holds it with nvidia-smi.") from error
        raise NoGpuError(
            f"CuPy cannot compute on it ({first_line(error)}). If a CUDA library or header is "
            f"missing, run: {_INSTALL}."
        ) from error


def has_opened_a_gpu() -> bool:
    return _tried.cache_info().currsize > 0


@cache
def _tried(number: int) -> Device:
    """CuPy looks for NVRTC, CUDA's headers and cuBLAS only when it first needs them.

    cuBLAS is only loaded, not started: that is slow, and most fits never call it.
    """
    import array_api_compat.cupy

    cuda = import_cupy().cuda
    device, numbers = Device(array_api_compat.cupy, cuda.Device(number)), np.arange(4.0)
    with device.active():
        found = to_host(device.put(numbers) + 1)
    if not np.array_equal(found, numbers + 1):
        raise ArithmeticError("a sum of small numbers came out wrong")
    _ = cuda.cublas
    return device


def describe_gpu(device: Device) -> str:
    runtime = import_cupy().cuda.runtime
    name = runtime.getDeviceProperties(device.native.id)["name"].decode()
    with device.active():
        (free, total), driver = device.native.mem_info, runtime.driverGetVersion()
    return (
        f"{name}, sm_{device.native.compute_capability}, {free / 1e9:.1f} of {total / 1e9:.1f} GB "
        f"free, driver for CUDA {driver // 1000}.{driver % 1000 // 10}"
    )
