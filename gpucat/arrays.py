"""Moving arrays between the host and whichever array-API library holds the rows."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import array_api_compat
import array_api_compat.numpy
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = Any
"""An array of any array-API library."""

HostArray: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Place:
    """An array library and one of its devices."""

    xp: Any
    device: Any

    @classmethod
    def of(cls, array: Array) -> "Place":
        if isinstance(array, np.ndarray):
            return HOST
        return cls(array_api_compat.array_namespace(array), array_api_compat.device(array))

    @property
    def is_host(self) -> bool:
        return self.xp is array_api_compat.numpy

    def put(self, array: Array) -> Array:
        """The array on this device, copied only if it is elsewhere."""
        if self.is_host:
            return to_host(array)
        return self.xp.asarray(array, device=self.device)

    def arange(self, stop: int) -> Array:
        return self.xp.arange(stop, device=self.device)

    def __reduce__(self) -> str | tuple[Any, ...]:
        return "HOST" if self.is_host else (Place, (self.xp, self.device))


HOST = Place(array_api_compat.numpy, "cpu")


def to_host(array: Array) -> HostArray:
    if isinstance(array, np.ndarray | np.generic):
        return np.asarray(array)
    if array_api_compat.is_cupy_array(array):
        return array.get()
    if array_api_compat.is_torch_array(array):
        return array.detach().cpu().numpy()
    xp = array_api_compat.array_namespace(array)
    default_device = xp.__array_namespace_info__().default_device()
    return np.asarray(array_api_compat.to_device(array, default_device))


def on_grid(values: HostArray, largest_sum: float, bits: int) -> HostArray:
    """Round to multiples of a power of two, so that sums up to `largest_sum` are exact.

    Exact sums do not depend on their order, which is what makes results the same on every
    back end, chunk size and thread count.
    """
    scale = 2.0 ** min(bits - int(np.frexp(largest_sum)[1]), 1000)
    return np.rint(values * scale) / scale
