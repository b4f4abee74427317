"""Which device does the work."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from gpucat.arrays import HOST, Place
from gpucat.errors import DeviceFallbackWarning, InputError, warn
from gpucat.gpu import NoGpuError, open_gpu

GPU_WORTHY_CELLS = 2**28
"""Below this, a fit on the CPU takes about as long as starting CuPy and CUDA would."""

_already_said: ContextVar[set[str] | None] = ContextVar("already_said", default=None)


def check_device(device: object) -> str:
    if isinstance(device, str) and re.fullmatch(r"auto|cpu|cuda(:[0-9]+)?", device):
        return device
    raise InputError(
        f"device={device!r} is not known. Choose 'auto', 'cpu', 'cuda' or 'cuda:N', such as "
        "'cuda:0'."
    )


def choose_place(device: str, home: Place, n_cells: int) -> Place:
    """Where to cluster a table of `n_cells` that now lives at `home`."""
    home = home if home.has_float64 else HOST
    if check_device(device) == "cpu":
        return home if home.name == "cpu" else HOST
    if device == "auto":
        if home.is_host and n_cells >= GPU_WORTHY_CELLS:
            with suppress(NoGpuError):
                return open_gpu()
        return home
    if home.is_gpu and device in ("cuda", home.name):
        return home
    try:
        return open_gpu(_number(device))
    except NoGpuError as error:
        cause = f"device={device!r} cannot be used: {error}"
    if is_gpu_required():
        raise InputError(f"{cause} To run on the CPU instead, unset GPUCAT_REQUIRE_GPU.")
    warn_of_fallback(f"{cause} Running on the CPU.")
    return choose_place("cpu", home, n_cells)


def is_gpu_required() -> bool:
    return os.environ.get("GPUCAT_REQUIRE_GPU", "").lower() not in ("", "0", "false", "no")


def required_gpu(device: str) -> str:
    """For --require-gpu: the name of the working GPU that `device` stands for."""
    if check_device(device) == "cpu":
        raise InputError("--require-gpu contradicts --device cpu. Leave out one of them.")
    try:
        return open_gpu(_number(device)).name
    except NoGpuError as error:
        raise InputError(f"--require-gpu is set, but the GPU cannot be used: {error}") from None


def _number(device: str) -> int | None:
    return int(device.removeprefix("cuda:")) if ":" in device else None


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
