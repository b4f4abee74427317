"""What the engine may ask of rows, wherever they live."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from functools import partial, reduce
from operator import add, methodcaller
from typing import TypeVar

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.kernels.chunk import Block, Kernel
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.threads import Workers

Result = TypeVar("Result")


class Source(ABC):
    """Blocks of rows in order. All else is built on `map`, so a new source needs little more."""

    def __init__(self, kernel: Kernel, n_rows: int) -> None:
        self.kernel, self.layout, self.place = kernel, kernel.layout, kernel.place
        self.n_rows = n_rows
        self.device = self.place.name  # where the rows are swept

    @abstractmethod
    def map(self, task: Callable[[Block], Result]) -> Iterator[Result]:
        """`block.run(task)` for every block, in order. Tasks can be pickled."""

    def sweep(self, table: CostTable) -> Totals:
        return reduce(add, self.map(methodcaller("sweep", table)))

    def labels(self, table: CostTable) -> Array:
        parts = self.map(methodcaller("labels", table))
        return self.place.xp.concat([self.place.put(part) for part in parts])

    def take(self, indices: HostArray) -> Rows:
        """The rows with these numbers, in this order, on the source's device."""
        ascending, order = np.unique(indices, return_inverse=True)
        parts = self.map(partial(_take_own, ascending))
        return self.join(parts).pick(self.place.put(order))

    def join(self, parts: Iterator[Rows | None]) -> Rows:
        return join_rows([part.to(self.place) for part in parts if part is not None])

    def forget(self, *names: str) -> None:
        """Free what the blocks have noted to speed up their next call: these notes, or all."""
        list(self.map(partial(_forget, names)))


class MemorySource(Source):
    """Blocks in this process, whose rows may be maps of the disk cache.

    With `note_bytes`, only as many of the first blocks keep their notes as fit in that.
    """

    def __init__(
        self,
        kernel: Kernel,
        blocks: Sequence[Block],
        workers: Workers,
        note_bytes: int | None = None,
    ) -> None:
        self.blocks, self.workers, self.note_bytes = blocks, workers, note_bytes
        n_rows = 0
        for block in blocks:
            block.first_row, n_rows = n_rows, n_rows + block.n_rows
        super().__init__(kernel, n_rows)

    def map(self, task: Callable[[Block], Result]) -> Iterator[Result]:
        if self.note_bytes is None:
            return self.workers.share(methodcaller("run", task), self.blocks)
        return self.workers.share(partial(_run_and_trim, task, self.note_bytes), self.blocks)


def _run_and_trim(task: Callable[[Block], Result], note_bytes: int, block: Block) -> Result:
    result = block.run(task)
    per_row = _host_bytes(list(block.notes.values())) / block.n_rows
    if per_row * (block.first_row + block.n_rows) > note_bytes:
        block.notes.clear()
    return result


def _host_bytes(note: object) -> int:
    if isinstance(note, np.ndarray):
        return note.nbytes
    if is_dataclass(note):
        note = list(vars(note).values())
    return sum(map(_host_bytes, note)) if isinstance(note, list | tuple) else 0


def _take_own(ascending: HostArray, block: Block) -> Rows | None:
    start, stop = np.searchsorted(ascending, [block.first_row, block.first_row + block.n_rows])
    own = ascending[start:stop] - block.first_row
    return block.take(block.place.put(own)) if len(own) else None


def _forget(names: Sequence[str], block: Block) -> None:
    for name in names or list(block.notes):
        block.notes.pop(name, None)
