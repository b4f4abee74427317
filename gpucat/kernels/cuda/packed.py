"""Rows as the kernels of `sweep.cu` take them, on a GPU or on their way to it."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cached_property, partial

import numpy as np

from gpucat.arrays import Array, Device, HostArray, to_host
from gpucat.codebook.encoded import EncodedBatch, Rows
from gpucat.codebook.layout import Layout
from gpucat.device import import_cupy
from gpucat.gpu_module import GpuModule
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cpu.chunk import CpuKernel
from gpucat.kernels.cpu.entry_tables import Entries
from gpucat.kernels.cpu.packing import Packing
from gpucat.kernels.cuda.launch import (
    Arguments,
    stride_of,
    table_arguments,
)
from gpucat.kernels.cuda.memory import Memory, MovableChunk
from gpucat.kernels.cuda.planes import codes_in
from gpucat.kernels.cuda.transfers import Queued, Uploads, pinned_empty


class PackedKernel:
    """What the chunks of one table on one GPU share."""

    def __init__(
        self, module: GpuModule, layout: Layout, n_codes: HostArray, device: Device, n_rows: int
    ) -> None:
        self.module, self.layout, self.device = module, layout, device
        self.packing, self.memory = Packing(layout, n_codes), Memory(device, n_rows)
        self.entries, self.uploads = Entries(self.packing, is_joint=False), Uploads()
        wide = np.ascontiguousarray(self.entries.wide, np.int64)
        self.wide = self.memory.attempt(partial(device.put, wide)) if len(wide) else None

    @cached_property
    def on_the_host(self) -> CpuKernel:
        """For the rows that a screen leaves in doubt."""
        return CpuKernel(self.layout, self.packing.n_codes)


class PackedChunk(MovableChunk):
    """Its `planes` are on the GPU, or on the host, from which each launch fetches a tile."""

    def __init__(self, kernel: PackedKernel, planes: Array) -> None:
        super().__init__(EncodedBatch(planes.shape[1], ()), kernel.layout, kernel.device)
        self.kernel, self.module, self.memory = kernel, kernel.module, kernel.memory
        self.planes = planes

    @property
    def is_resident(self) -> bool:
        return not isinstance(self.planes, np.ndarray)

    @property
    def device_bytes(self) -> int:
        return super().device_bytes + self.is_resident * self.planes.nbytes

    def move_codes_to_host(self) -> None:
        self.planes = self.planes.get(out=pinned_empty(self.planes.shape, np.uint8))

    def move_rows(self, move: Callable[[HostArray], HostArray]) -> None:
        if not self.is_resident:
            self.planes = move(self.planes)

    def tile_rows(self, k: int) -> int:
        fetched = 0 if self.is_resident else len(self.planes) // 4
        return max(1, self.memory.tile_cells // (k + fetched))

    def rows_at(self, indices: HostArray) -> Rows:
        if self.is_resident:
            codes = self.queue_codes_at(indices).result()
        else:
            codes = codes_in(self.planes[:, indices], self.kernel.packing)
        return Rows(codes, self.numbers_at(indices))

    def queue_codes_at(self, indices: HostArray) -> Queued[HostArray]:
        """Rows come back packed, which is a tenth of the size of their codes."""
        picked = import_cupy().empty((len(self.planes), len(indices)), np.uint8)
        self.module.launch(
            "gather_rows", planes=self.planes, pitch=self.n_rows, n_planes=len(self.planes),
            indices=self.device.put(indices.astype(np.int32)), n_rows=len(indices), picked=picked,
        )  # fmt: skip
        return Queued(picked, partial(codes_in, packing=self.kernel.packing))

    def codes_at(self, indices: Array) -> Array:
        return self.device.put(self.rows_at(to_host(indices)).codes)

    def numbers_at(self, indices: HostArray) -> HostArray | None:
        if self.numbers is None:
            return None
        home = Device.of(self.numbers)
        return to_host(home.xp.take(self.numbers, home.put(indices), axis=0))

    def unequal_weights(self) -> Array | None:
        return None if self.has_equal_weights else self.weights

    def costs_of(self, table: CostTable) -> Arguments:
        return table.derive(self.kernel, lambda: self.table_of(table.rounded(self.layout)))

    def table_of(self, summable: HostArray) -> Arguments:
        return table_arguments(summable, self.kernel.entries, self.layout, self.device)

    def zero_counts(self, k: int, n_more: int = 0) -> Array:
        return import_cupy().zeros(self.kernel.entries.count * stride_of(k) + n_more, np.float64)

    def by_slot(self, counts: HostArray, k: int) -> HostArray:
        return self.kernel.entries.by_slot(counts.reshape(1, -1, stride_of(k)), k)

    def launch(self, name: str, by_row: Arguments, **others: object) -> None:
        for _, arguments in self.launches(by_row):
            self.module.launch(name, **arguments, **others)  # type: ignore[arg-type]

    def launched_rows(self) -> list[slice]:
        return [slice(0, self.n_rows)] if self.is_resident else list(self.tiles(1))

    def launches(self, by_row: Arguments) -> Iterator[tuple[slice, Arguments]]:
        """The rows of each launch and its arguments, given those that have a value for each row.

        Tiles from the host take turns on two streams, so one is copied while the other is swept.
        Both keep their order with the default stream, so the host need not wait for them.
        """
        tiles, lanes = self.launched_rows(), [(nullcontext(), None)]
        if not self.is_resident:
            shape = len(self.planes), tiles[0].stop
            streams = self.memory.streams[: len(tiles)]
            lanes = [(stream, import_cupy().empty(shape, np.uint8)) for stream in streams]
        for number, rows in enumerate(tiles):
            stream, room = lanes[number % len(lanes)]
            own = {name: None if array is None else array[rows] for name, array in by_row.items()}
            with stream:
                yield rows, self.tile(rows, room) | own

    def tile(self, rows: slice, room: Array | None = None) -> Arguments:
        """Rows from the host are copied, into `room` if there is one."""
        planes, n_rows = self.planes[:, rows], rows.stop - rows.start
        if not self.is_resident:
            room = import_cupy().empty(planes.shape, np.uint8) if room is None else room
            self.kernel.uploads.queue(planes, planes := room[:, :n_rows])
        return {
            "planes": planes, "pitch": planes.strides[0], "n_rows": n_rows,
            "n_narrow": self.kernel.packing.n_narrow, "wide": self.kernel.wide,
            "n_wide": len(self.kernel.entries.wide),
        }  # fmt: skip
