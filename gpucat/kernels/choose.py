"""Which back end sweeps a table. Every choice gives the same hard labels."""

import os
import sys

from gpucat.arrays import Device, HostArray
from gpucat.codebook.layout import Layout
from gpucat.device import first_line, warn_of_fallback, warning_once
from gpucat.errors import InputError
from gpucat.kernels.chunk import Kernel
from gpucat.kernels.portable import PortableKernel

SMALL_ONE_HOT_CELLS = 2**21
"""Up to here a whole fit on the portable path is over before compiled code has loaded."""
_FEW_ROWS = 1000


def use_compiled(n_cells: int, small: int = SMALL_ONE_HOT_CELLS) -> bool:
    choice = os.environ.get("GPUCAT_KERNEL") or "auto"
    if choice not in ("auto", "portable", "compiled"):
        raise InputError(
            f"GPUCAT_KERNEL={choice!r} is not known. Choose auto, portable or compiled."
        )
    return n_cells > small if choice == "auto" else choice == "compiled"


def choose_kernel(
    layout: Layout, n_codes: HostArray, device: Device, n_rows: int, n_clusters: int
) -> Kernel:
    if device.is_gpu:
        return _gpu_kernel(layout, n_codes, device, n_rows)
    if device.name == "cpu" and _is_worth_compiling(n_rows, int(n_codes.sum()), n_clusters):
        from gpucat.kernels.cpu.chunk import CpuKernel

        return CpuKernel(layout, n_codes, n_rows, n_clusters)
    return PortableKernel(layout, n_codes, device, n_rows)


def _is_worth_compiling(n_rows: int, n_slots: int, n_clusters: int) -> bool:
    if n_rows <= _FEW_ROWS:
        return use_compiled(n_rows * n_slots // 2)
    # The portable sweep passes over each cluster's costs about eight times.
    n_cells, is_loaded = (
        n_rows * (n_slots + 8 * n_clusters),
        "gpucat.kernels.cpu.chunk" in sys.modules,
    )
    return use_compiled(16 * n_cells if is_loaded else n_cells)


def _gpu_kernel(layout: Layout, n_codes: HostArray, device: Device, n_rows: int) -> Kernel:
    from gpucat.kernels.cuda.fused import FusedKernel, proven_launcher
    from gpucat.kernels.cuda.portable import GpuKernel

    if device.is_cupy and use_compiled(1, small=0):
        try:
            with warning_once():
                launcher = proven_launcher(device)
        except Exception as error:
            warn_of_fallback(
                f"The fused CUDA kernel cannot be used on {device.name} ({first_line(error)}), so "
                "the slower portable one runs there, with the same result. `gpucat doctor` says "
                "more; GPUCAT_KERNEL=portable skips the attempt."
            )
        else:
            return FusedKernel(launcher, layout, n_codes, device, n_rows)
    return GpuKernel(layout, n_codes, device, n_rows)
