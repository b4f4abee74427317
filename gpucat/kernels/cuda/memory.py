"""Making do with the memory that a GPU has."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from threading import RLock
from typing import Any, TypeVar
from weakref import WeakSet

from gpucat.arrays import HOST, Device, is_out_of_memory
from gpucat.device import import_cupy, warn_of_fallback
from gpucat.kernels.chunk import Chunk

Result = TypeVar("Result")

FIRST_TILE_CELLS = 2**24
_FAIR_TILE_CELLS = 2**18  # a smaller tile would leave the GPU idle, so codes leave it first
_LEAST_TILE_CELLS = 2**8
_TILE_ARRAYS = 4
_ROW_STATE_BYTES = 32  # labels, and the densities and distances that the starts cache
_MOST_CHUNK_BYTES = 2**30  # keeps a launch short of a display's watchdog
_FEWEST_CHUNKS_IN_MEMORY = 8


class MovableChunk(Chunk):
    """Rows that can leave the GPU. Their weights and numbers then visit it for each task."""

    memory: "Memory"

    @property
    @abstractmethod
    def is_resident(self) -> bool: ...

    @abstractmethod
    def move_codes_to_host(self) -> None: ...

    @property
    def device_bytes(self) -> int:
        values = (array for array in (self.numbers, self.weights) if array is not None)
        return self.is_resident * sum(array.nbytes for array in values)

    def move_to_host(self) -> None:
        if self.is_resident:
            self.move_codes_to_host()
        self.move_row_values(HOST)

    def move_row_values(self, device: Device) -> None:
        self.numbers = None if self.numbers is None else device.put(self.numbers)
        if self.weights is not None:
            self.weights = self.host_weights if device.is_host else device.put(self.weights)

    def run(self, task: Callable[[Chunk], Result]) -> Result:
        return self.memory.attempt(partial(self._run, task))

    def _run(self, task: Callable[[Chunk], Result]) -> Result:
        kept = self.numbers, self.weights
        try:
            self.move_row_values(self.device)
            return task(self)
        finally:
            if not self.is_resident:
                self.numbers, self.weights = kept


class Memory:
    """What one call holds on one GPU. Its tasks run one at a time."""

    def __init__(self, device: Device, n_rows: int) -> None:
        self.device, self.n_rows = device, n_rows
        self.tile_cells = FIRST_TILE_CELLS
        self.always_streams = self.keeps_all = False  # let a check say where its rows are
        self.chunks: WeakSet[MovableChunk] = WeakSet()
        self._lock = RLock()
        self._has_warned = False

    @cached_property
    def streams(self) -> list[Any]:
        return [import_cupy().cuda.Stream(non_blocking=False) for _ in range(2)]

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

    def most_chunk_rows(self, row_bytes: int) -> int:
        """A chunk leaves the GPU as a whole, and all that a task keeps of its rows must fit."""
        with self.device.active():
            room = self._room()
        most_bytes = _MOST_CHUNK_BYTES
        if room is not None:
            most_bytes = min(most_bytes, room[0] // _FEWEST_CHUNKS_IN_MEMORY)
        return max(1, most_bytes // (row_bytes + _ROW_STATE_BYTES))

    def if_it_fits(self, allocate: Callable[[], Result]) -> Result | None:
        """Codes go to the GPU only if they leave room to work."""
        if self.always_streams:
            return None
        try:
            codes = allocate()
            if self.keeps_all or not self._is_crowded():
                return codes
        except Exception as error:
            if self.keeps_all or not is_out_of_memory(error):
                raise
        self._warn()
        return None

    def _room(self) -> tuple[int, int] | None:
        """The free bytes and all. Another allocator, such as RMM's, may hold them unused."""
        if not self.device.is_cupy:
            return None
        cupy = import_cupy()
        if cupy.cuda.get_allocator() != (pool := cupy.get_default_memory_pool()).malloc:
            return None
        free, total = self.device.native.mem_info
        free += pool.free_bytes()
        if limit := pool.get_limit():
            return min(free, limit - pool.used_bytes()), min(total, limit)
        return free, total

    def _is_crowded(self) -> bool:
        if (room := self._room()) is None:
            return False
        wanted = _TILE_ARRAYS * 8 * self.tile_cells + _ROW_STATE_BYTES * self.n_rows
        return room[0] < min(wanted, room[1] // 2)

    def _make_room(self) -> bool:
        n_caches = sum(bool(chunk.cache) for chunk in self.chunks)
        for chunk in self.chunks:
            chunk.cache.clear()
        resident = [chunk for chunk in self.chunks if chunk.is_resident]
        if n_caches > 1:  # the failed task can have filled only one
            return True
        if resident and self.tile_cells <= _FAIR_TILE_CELLS:
            for chunk in resident[len(resident) // 2 :]:
                chunk.move_to_host()
            self._warn()
        elif self.tile_cells > _LEAST_TILE_CELLS:
            self.tile_cells //= 2
        else:
            return False
        return True

    def _warn(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn_of_fallback(
                f"The table does not fit in the free memory of {self.device.name}, so rows are "
                "copied to it in every sweep. The result is the same; more memory would be faster."
            )
