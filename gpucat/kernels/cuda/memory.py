"""Making do with the memory that a GPU has."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from threading import RLock
from typing import Any, Protocol, TypeVar
from weakref import WeakSet

import numpy as np

from gpucat.arrays import Device, HostArray, is_out_of_memory
from gpucat.device import import_cupy, warn_of_fallback

Result = TypeVar("Result")

FIRST_TILE_CELLS = 2**24
_FAIR_TILE_CELLS = 2**18  # a smaller tile would leave the GPU idle, so codes leave it first
_LEAST_TILE_CELLS = 2**8
_TILE_ARRAYS = 4
_ROW_STATE_BYTES = 32  # labels, and the densities and distances that the starts cache


class Movable(Protocol):
    """Rows that can leave the GPU."""

    cache: dict[str, Any]

    @property
    def is_resident(self) -> bool: ...

    def move_to_host(self) -> None: ...


class Memory:
    """What one call holds on one GPU. Its tasks run one at a time."""

    def __init__(self, device: Device, n_rows: int) -> None:
        self.device, self.n_rows = device, n_rows
        self.tile_cells = FIRST_TILE_CELLS
        self.always_streams = False  # lets a check try streaming on a table that would fit
        self.chunks: WeakSet[Movable] = WeakSet()
        self._lock = RLock()
        self._has_warned = False

    @cached_property
    def streams(self) -> list[Any]:
        return [import_cupy().cuda.Stream() for _ in range(2)]

    def attempt(self, work: Callable[[], Result]) -> Result:
        """Do the work on the GPU, again and again with less of its memory, until it fits."""
        with self._lock, self.device.active():
            last_tries = 1  # with nothing left to shrink, dropping the cache may still be enough
            while last_tries >= 0:
                try:
                    return work()
                except Exception as error:
                    if not is_out_of_memory(error):
                        raise
                # Only here has the traceback let go of the failed attempt's arrays.
                last_tries -= not self._make_room()
        raise MemoryError(
            f"{self.device.name} is out of memory, even for a few rows at a time. Free some, or "
            "pass a smaller chunk_rows, fewer clusters, or device='cpu'."
        )

    def admit(self, chunk: Movable) -> None:
        """A chunk's codes stay on the GPU if they leave room to work."""
        self.chunks.add(chunk)
        if self.always_streams:
            chunk.move_to_host()
        elif not chunk.is_resident or self._is_crowded():
            self._evict(chunk)

    def _is_crowded(self) -> bool:
        if not self.device.is_cupy:
            return False
        pool = import_cupy().get_default_memory_pool()
        free, total = self.device.native.mem_info
        free += pool.free_bytes()
        if limit := pool.get_limit():
            free, total = min(free, limit - pool.used_bytes()), min(total, limit)
        wanted = _TILE_ARRAYS * 8 * self.tile_cells + _ROW_STATE_BYTES * self.n_rows
        return free < min(wanted, total // 2)

    def _make_room(self) -> bool:
        for chunk in self.chunks:
            chunk.cache.clear()
        resident = [chunk for chunk in self.chunks if chunk.is_resident]
        if resident and self.tile_cells <= _FAIR_TILE_CELLS:
            for chunk in resident[len(resident) // 2 :]:
                self._evict(chunk)
        elif self.tile_cells > _LEAST_TILE_CELLS:
            self.tile_cells //= 2
        else:
            return False
        return True

    def _evict(self, chunk: Movable) -> None:
        chunk.move_to_host()
        if not self._has_warned:
            self._has_warned = True
            warn_of_fallback(
                f"The table does not fit in the free memory of {self.device.name}, so rows are "
                "copied to it in every sweep. The result is the same; more memory would be faster."
            )

    def pinned(self, array: HostArray) -> HostArray:
        """A C-ordered copy that the GPU can fetch while it computes, if the system allows one."""
        if self.device.is_cupy:
            from cupyx import empty_pinned

            with suppress(MemoryError, RuntimeError):
                copy = empty_pinned(array.shape, array.dtype)
                copy[...] = array
                return copy
        return np.ascontiguousarray(array)
