"""What the engine may ask of rows, wherever they live."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import is_dataclass
from functools import partial, reduce
from operator import add, methodcaller
from typing import Any, TypeVar

import array_api_compat
import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray, to_host
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.kernels.chunk import Chunk, Kernel
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.threads import Workers

Result = TypeVar("Result")


class Source(ABC):
    """Chunks of rows in order. All else is built on `map`, so a new source needs little more."""

    def __init__(self, kernel: Kernel, n_rows: int) -> None:
        self.kernel, self.layout, self.device = kernel, kernel.layout, kernel.device
        self.n_rows = n_rows
        self.device_name = self.device.name  # where the rows are swept

    @abstractmethod
    def map(self, task: Callable[[Chunk], Result]) -> Iterator[Result]:
        """`chunk.run(task)` for every chunk, in order. Tasks can be pickled."""

    def sweep(self, table: CostTable) -> Totals:
        return reduce(add, self.map(methodcaller("sweep", table)))

    def labels(self, table: CostTable, device: Device | None = None) -> Array:
        """On that device, or on the source's own."""
        device = device or self.device
        task = partial(_labels_on_host, table) if device.is_host else methodcaller("labels", table)
        return device.concat(self.map(task))

    def count_all(self) -> HostArray:
        """(Q,) the weight of all rows in each slot."""
        return reduce(add, self.map(methodcaller("count_all")))

    def take(self, indices: HostArray) -> Rows:
        """The rows with these numbers, in this order, on the host."""
        ascending, order = np.unique(indices, return_inverse=True)
        return joined(self.map(partial(_take_own, ascending))).pick(order)

    def forget(self, *names: str) -> None:
        """Free what the chunks have cached to speed up their next call: these entries, or all."""
        list(self.map(partial(_forget, names)))


class MemorySource(Source):
    """Chunks in this process, whose rows may be maps of the disk cache.

    With `cache_bytes`, only as many of the first chunks keep their caches as fit in that.
    """

    def __init__(
        self,
        kernel: Kernel,
        chunks: Sequence[Chunk],
        workers: Workers,
        cache_bytes: int | None = None,
    ) -> None:
        self.chunks, self.workers, self.cache_bytes = chunks, workers, cache_bytes
        n_rows = 0
        for chunk in chunks:
            chunk.first_row, n_rows = n_rows, n_rows + chunk.n_rows
        super().__init__(kernel, n_rows)

    def map(self, task: Callable[[Chunk], Result]) -> Iterator[Result]:
        if self.cache_bytes is None:
            return self.workers.share(methodcaller("run", task), self.chunks)
        return self.workers.share(partial(_run_and_trim, task, self.cache_bytes), self.chunks)


def _run_and_trim(task: Callable[[Chunk], Result], cache_bytes: int, chunk: Chunk) -> Result:
    result = chunk.run(task)
    per_row = _host_bytes(list(chunk.cache.values())) / chunk.n_rows
    if per_row * (chunk.first_row + chunk.n_rows) > cache_bytes:
        chunk.cache.clear()
    return result


def _host_bytes(cached: object) -> int:
    if isinstance(cached, np.ndarray):
        return cached.nbytes
    if is_dataclass(cached):
        cached = list(vars(cached).values())
    return sum(map(_host_bytes, cached)) if isinstance(cached, list | tuple) else 0


def joined(parts: Iterable[Rows | None]) -> Rows:
    return join_rows([part for part in parts if part is not None])


def on_host(result: Any) -> Any:
    """A task's result in a form that holds no memory of a GPU, and needs none to be read."""
    if isinstance(result, tuple):
        return tuple(map(on_host, result))
    if isinstance(result, Rows):
        return result.to(HOST)
    return to_host(result) if array_api_compat.is_array_api_obj(result) else result


def _labels_on_host(table: CostTable, chunk: Chunk) -> HostArray:
    return to_host(chunk.labels(table))


def _take_own(ascending: HostArray, chunk: Chunk) -> Rows | None:
    start, stop = np.searchsorted(ascending, [chunk.first_row, chunk.first_row + chunk.n_rows])
    own = ascending[start:stop] - chunk.first_row
    return chunk.rows_at(own) if len(own) else None


def _forget(names: Sequence[str], chunk: Chunk) -> None:
    for name in names or list(chunk.cache):
        chunk.cache.pop(name, None)
