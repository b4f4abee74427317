"""Which device does the work, and why not."""

import os
import re

from gpucat.arrays import Place
from gpucat.errors import DeviceFallbackWarning, InputError, warn


def check_device(device: object) -> str:
    if isinstance(device, str) and re.fullmatch(r"auto|cpu|cuda(:[0-9]+)?", device):
        return device
    raise InputError(
        f"device={device!r} is not known. Choose 'auto', 'cpu', 'cuda' or 'cuda:N', such as "
        "'cuda:0'."
    )


def choose_place(device: str, home: Place, n_cells: int) -> Place:
    """Where to cluster a table of `n_cells` that now lives at `home`."""
    if check_device(device).startswith("cuda"):
        cause = f"device={device!r} cannot be used: this version of gpucat has no CUDA path."
        if os.environ.get("GPUCAT_REQUIRE_GPU", "0") not in ("", "0"):
            raise InputError(f"{cause} Unset GPUCAT_REQUIRE_GPU to run on the CPU.")
        warn(f"{cause} Running on the CPU; pass device='cpu' to say so.", DeviceFallbackWarning)
    return home


def device_name(place: Place) -> str:
    return "cpu" if place.is_host else str(place.device)
