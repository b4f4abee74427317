"""Which devices get a table's rows. For `device="auto"`, whether a GPU is estimated to pay.

The GPU's figures are assumptions, not measurements. docs/devices.md has the arithmetic.
"""

import logging
from dataclasses import dataclass

from gpucat.arrays import Device
from gpucat.device import NoGpuError, choose_devices, has_opened_a_gpu, open_gpu_for
from gpucat.kernels.choose import SWEEPS_OF_A_FIT
from gpucat.sources.batches import Resources
from gpucat.threads import Workers

# Seconds for each cell, and for each cell and cluster.
_ONE_CORE = {"hard": (1e-10, 1e-11), "soft": (2e-10, 2e-10)}
_ONE_GPU = {"hard": (2e-12, 1e-12), "soft": (2e-12, 3e-12)}
_UPLOAD_SECONDS_PER_CELL = 1e-10
_SECONDS_PER_LAUNCH = 3e-4  # with its table, its wait and Python
_START_SECONDS = 2.0  # importing CuPy, opening a context and loading the kernels
_LEAST_LEAD = 2  # the estimate is rough, and the CPU is the path that has been measured


@dataclass(frozen=True)
class Estimate:
    """The sweeps of a fit. Reading and packing the table take the host as long either way."""

    n_cells: int
    n_clusters: int
    is_soft: bool
    n_cores: int
    is_started: bool

    def _sweep_seconds(self, rates: dict[str, tuple[float, float]]) -> float:
        per_cell, per_cluster = rates["soft" if self.is_soft else "hard"]
        return self.n_cells * (per_cell + self.n_clusters * per_cluster)

    @property
    def cpu_seconds(self) -> float:
        return SWEEPS_OF_A_FIT * self._sweep_seconds(_ONE_CORE) / self.n_cores

    @property
    def gpu_seconds(self) -> float:
        sweeps = SWEEPS_OF_A_FIT * (self._sweep_seconds(_ONE_GPU) + _SECONDS_PER_LAUNCH)
        start = 0 if self.is_started else _START_SECONDS
        return start + self.n_cells * _UPLOAD_SECONDS_PER_CELL + sweeps

    @property
    def gpu_pays(self) -> bool:
        return _LEAST_LEAD * self.gpu_seconds <= self.cpu_seconds

    def __str__(self) -> str:
        start = "" if self.is_started else f", {_START_SECONDS:g} s of it to start CUDA"
        return (
            f"{SWEEPS_OF_A_FIT} {'soft' if self.is_soft else 'hard'} sweeps of {self.n_cells:,} "
            f"cells into {self.n_clusters} clusters are estimated at {self.cpu_seconds:.2g} s on "
            f"{self.n_cores} CPU core{'s' * (self.n_cores > 1)} and {self.gpu_seconds:.2g} s on a "
            f"GPU{start}. A GPU is taken only if it is {_LEAST_LEAD} times as fast."
        )


def devices_for_one_pass(resources: Resources, home: Device) -> list[Device]:
    """One pass never repays a move to a GPU, so "auto" leaves the rows at `home`."""
    return choose_devices(resources.device_name, home, resources.requires_gpu, resources.seat)


def devices_for_a_fit(
    resources: Resources, home: Device, n_cells: int, n_clusters: int
) -> list[Device]:
    devices = devices_for_one_pass(resources, home)
    if resources.device_name != "auto":
        return devices
    why = "the table is there."
    if home.is_host:
        n_cores = Workers(resources.n_jobs).count
        estimate = Estimate(n_cells, n_clusters, resources.is_soft, n_cores, has_opened_a_gpu())
        why = str(estimate)
        if estimate.gpu_pays:
            try:
                devices = [open_gpu_for(resources.seat)]
            except NoGpuError as error:
                why += f" But none can be used: {error}"
    logging.getLogger("gpucat").info("device='auto' takes %s: %s", devices[0].name, why)
    return devices
