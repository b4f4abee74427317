"""The checks that `gpucat doctor` runs. Each raises if it finds a fault."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray, to_host
from gpucat.codebook.layout import Layout
from gpucat.datasets import make_census_like
from gpucat.engine.starts import NAMED_STARTS
from gpucat.errors import DeviceFallbackWarning
from gpucat.kernels.agreement import DisagreementError, check_kernel
from gpucat.kernels.chunk import Kernel
from gpucat.kernels.cuda.first_use import proven_module
from gpucat.kernels.cuda.loading import FusedKernel
from gpucat.kernels.cuda.portable import GpuKernel
from gpucat.model.fit import fit
from gpucat.model.methods import METHODS, KModesMethod, make_method
from gpucat.model.predict import predict
from gpucat.readers.inputs import open_table


def cpu_checks() -> dict[str, Callable[[], None]]:
    return {
        "a fit worked by hand": _check_known_fit,
        "compiled sweep": partial(check_kernel, _cpu_kernel, HOST),
    }


def _check_known_fit() -> None:
    rows = [list(word) for word in ("aap", "aaq", "abp", "bbr", "bcr", "ccr")]
    model, labels = fit(open_table(rows), KModesMethod(2, init=[rows[0], rows[4]], device="cpu"))
    if (labels.tolist(), model.run.cost) != ([0, 0, 0, 1, 1, 1], 4):
        raise DisagreementError(f"it gave labels {labels} at a cost of {model.run.cost}")


def _cpu_kernel(layout: Layout, n_codes: HostArray, device: Device, n_rows: int) -> Kernel:
    from gpucat.kernels.cpu.chunk import CpuKernel

    return CpuKernel(layout, n_codes)


def _check_fused(device: Device) -> None:
    check_kernel(partial(FusedKernel, proven_module(device)), device)


def _check_streaming(device: Device) -> None:
    def streaming(*arguments: Any) -> Kernel:
        kernel = FusedKernel(proven_module(device), *arguments)
        kernel.memory.always_streams, kernel.memory.tile_cells = True, 2**10
        return kernel

    check_kernel(streaming, device)


def _check_methods(device: Device) -> None:
    table = _table()
    for method in METHODS:
        _compare_fits(table, table, device, method, init="cao")


def _check_starts(device: Device) -> None:
    table = _table()
    for init in ("auto", *NAMED_STARTS):
        _compare_fits(table, table, device, "kmodes", init=init, n_init=1, chunk_rows=200)


def _check_inputs(device: Device) -> None:
    for table in (_table(), np.where(_table() == 1, np.nan, _table() / 2)):
        _compare_fits(table, device.put(table), device, "kmodes", init="cao")


def _table() -> HostArray:
    return make_census_like(300, 3)[0][:, :12]


def _compare_fits(
    table: HostArray, given: Array, device: Device, method: str, **params: Any
) -> None:
    make = partial(make_method, method, n_clusters=3, prepare=False, **params)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", DeviceFallbackWarning)
        _, expected = fit(open_table(table), make(device="cpu"))
        model, fitted = fit(open_table(given), make(device=device.name))
        found = fitted, predict(model, open_table(given))
    if not all(np.array_equal(to_host(labels), expected) for labels in found):
        raise DisagreementError(f"{method} from init={params['init']!r} differs from the CPU")


GPU_CHECKS: dict[str, Callable[[Device], None]] = {
    "portable sweep": partial(check_kernel, GpuKernel),
    "fused sweep": _check_fused,
    "fused sweep, with rows streamed from the host": _check_streaming,
    "every method": _check_methods,
    "every start": _check_starts,
    "CuPy arrays as input": _check_inputs,
}
