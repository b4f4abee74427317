"""Which back end sweeps a table. Every choice gives the same hard labels."""

from gpucat.arrays import HOST, Device, HostArray
from gpucat.codebook.layout import Layout
from gpucat.device import first_line, warn_of_fallback, warning_once
from gpucat.kernels.chunk import Kernel
from gpucat.kernels.cpu import CPU_KERNELS
from gpucat.kernels.portable import PortableKernel
from gpucat.native.library import kernel_choice

SWEEPS_OF_A_FIT = 20
_SECONDS_PER_ONE_HOT_CELL = 3e-9
_MOST_COMPILED_CLUSTERS = 2**16 - 1


def portable_seconds(n_rows: int, n_slots: int, n_clusters: int, n_sweeps: int) -> float:
    """Roughly. The portable sweep passes over each cluster's costs about eight times."""
    return n_sweeps * n_rows * (n_slots + 8 * n_clusters) * _SECONDS_PER_ONE_HOT_CELL


def choose_kernel(
    layout: Layout, n_codes: HostArray, device: Device, n_rows: int, n_clusters: int,
    n_sweeps: int = SWEEPS_OF_A_FIT,
) -> Kernel:  # fmt: skip
    if device.is_gpu:
        return _gpu_kernel(layout, n_codes, device, n_rows)
    if device.name == "cpu" and n_clusters <= _MOST_COMPILED_CLUSTERS:
        seconds = portable_seconds(n_rows, int(n_codes.sum()), n_clusters, n_sweeps)
        if CPU_KERNELS.pays(seconds) and CPU_KERNELS.is_ready():
            from gpucat.kernels.cpu.chunk import CpuKernel

            return CpuKernel(layout, n_codes)
        CPU_KERNELS.done_without(seconds)
    return PortableKernel(layout, n_codes, device, n_rows)


def kernel_for_sample(whole: Kernel, n_rows: int, n_clusters: int) -> Kernel:
    """Never on a GPU, where the many small sweeps of a search would be mostly waits."""
    if whole.device.is_gpu:
        return choose_kernel(whole.layout, whole.layout.widths, HOST, n_rows, n_clusters)
    if isinstance(whole, PortableKernel):
        return PortableKernel(whole.layout, whole.n_codes, whole.device, n_rows)
    return whole


def _gpu_kernel(layout: Layout, n_codes: HostArray, device: Device, n_rows: int) -> Kernel:
    from gpucat.kernels.cuda.first_use import proven_module
    from gpucat.kernels.cuda.loading import FusedKernel
    from gpucat.kernels.cuda.portable import GpuKernel

    if device.is_cupy and kernel_choice() != "portable":
        try:
            with warning_once():
                module = proven_module(device)
        except Exception as error:
            warn_of_fallback(
                f"The fused CUDA kernel cannot be used on {device.name} ({first_line(error)}), so "
                "the slower portable one runs there, with the same result. `gpucat doctor` says "
                "more; GPUCAT_KERNEL=portable skips the attempt."
            )
        else:
            return FusedKernel(module, layout, n_codes, device, n_rows)
    return GpuKernel(layout, n_codes, device, n_rows)
