"""What a Dask worker does with one partition, and keeps of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import array_api_compat
import numpy as np

from gpucat.arrays import HOST, HostArray, Place, to_host
from gpucat.device import choose_place
from gpucat.errors import InputError
from gpucat.kernels.block import Block
from gpucat.kernels.choose import choose_kernel
from gpucat.sources.joining import encode_group, grouped
from gpucat.sources.pieces import piece_rows
from gpucat.sources.staging import Staged, batch_bytes, scan_column, tally_batch
from gpucat.sources.stock import bounded_inventories
from gpucat.tables.batch import Batch, Chunk, Rows, narrowest
from gpucat.tables.inputs import open_table
from gpucat.tables.inventory import Inventory
from gpucat.tables.layout import Layout
from gpucat.tables.schema import Schema


@dataclass(frozen=True)
class Factored:
    """A partition that has been read, and waits for the whole table's categories."""

    batches: Sequence[Batch]
    most_rows: int
    notes: Sequence[str]

    @classmethod
    def read(cls, names: Sequence[str], chunk_rows: int | None, partition: Any) -> "Factored":
        table = open_table(partition)
        most_rows = chunk_rows or piece_rows(table, len(names), 1, None)
        with table.place.active():
            pieces = table.read(table.locate(names, "X"), most_rows)
            return cls([piece.factor() for piece in pieces if piece.n_rows], most_rows, table.notes)

    def count_rows(self) -> int:
        return sum(batch.n_rows for batch in self.batches)

    @property
    def home(self) -> Place:
        return Place.of(self.batches[0].slabs[0].ids)

    def staged(self, weights: HostArray | None) -> Iterator[Staged]:
        stop = 0
        for batch in self.batches:
            start, stop = stop, stop + batch.n_rows
            own = None if weights is None else weights[start:stop]
            yield Staged(batch.n_rows, partial(replace, batch), own)

    def __sizeof__(self) -> int:
        """Dask goes by this when it spills to disk."""
        return sum(map(batch_bytes, self.batches))


def take_stock(
    n_columns: int, factored: Factored, weights: HostArray | None
) -> tuple[int, list[Inventory], Sequence[str]]:
    inventories, n_rows = bounded_inventories(n_columns), factored.count_rows()
    for staged in factored.staged(weights):
        with factored.home.active():
            for column, levels, totals in tally_batch(staged.fetch(), staged.weights, n_rows):
                inventories[column].add(levels, totals)
    for inventory in inventories:
        inventory.merged()
    return n_rows, inventories, factored.notes


def scan_partition(
    column: int, task: Callable[..., Any], factored: Factored, weights: HostArray | None
) -> list[Any]:
    return [scan_column(column, task, staged) for staged in factored.staged(weights)]


@dataclass(frozen=True)
class Loader:
    """How any worker makes blocks on its own device. `n_rows` is one worker's share."""

    layout: Layout
    n_codes: HostArray
    device: str
    n_rows: int
    n_clusters: int

    def shard(self, chunks: Iterator[Chunk], first_row: int, home: Place) -> "Shard":
        place = choose_place(self.device, home, self.n_rows * self.layout.n_columns)
        with place.active():
            kernel = choose_kernel(self.layout, self.n_codes, place, self.n_rows, self.n_clusters)
            blocks = [kernel.load(chunk) for chunk in chunks]
        for block in blocks:
            block.first_row, first_row = first_row, first_row + block.n_rows
        return Shard(self, blocks)


def load_partition(
    loader: Loader, schema: Schema, positions: Sequence[int],
    factored: Factored, weights: HostArray | None, rows: slice,
) -> "Shard":  # fmt: skip
    if factored.count_rows() != rows.stop - rows.start:
        raise InputError(
            "A lost partition was computed again, and now has other rows. Save the table as "
            "Parquet, and fit from that."
        )
    groups = grouped(factored.staged(weights), factored.most_rows)
    chunks = (encode_group(group, schema, positions) for group in groups)
    return loader.shard(chunks, rows.start, factored.home)


class Shard:
    """The blocks of one partition."""

    def __init__(self, loader: Loader, blocks: Sequence[Block]) -> None:
        self.loader, self.blocks = loader, blocks

    def device(self) -> str:
        return self.blocks[0].place.name

    def __sizeof__(self) -> int:
        sizes = [8 * block.n_rows for block in self.blocks]  # for the notes

        def measured(rows: HostArray) -> HostArray:
            sizes.append(rows.nbytes)
            return rows

        for block in self.blocks:
            block.move_rows(measured)
        return sum(sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        """As plain codes, since Dask may spill it, or send it to a worker with another device."""
        parts = [block.run(_spelled_out) for block in self.blocks]
        return _reloaded, (self.loader, parts, self.blocks[0].first_row)


def _spelled_out(block: Block) -> tuple[Rows, HostArray | None]:
    rows = block.take(block.place.arange(block.n_rows)).to(HOST)
    codes = rows.codes.astype(narrowest(int(block.layout.widths.max())))
    return Rows(codes, rows.numbers), on_host(block.weights)


def _reloaded(loader: Loader, parts: list[tuple[Rows, HostArray | None]], first_row: int) -> Shard:
    n_codes = int(loader.layout.widths.max())
    # Copies, because Dask may hand over read-only buffers.
    chunks = (
        Rows(rows.codes, _copy(rows.numbers)).as_chunk(n_codes, _copy(weights))
        for rows, weights in parts
    )
    return loader.shard(chunks, first_row, HOST)


def _copy(array: HostArray | None) -> HostArray | None:
    return None if array is None else np.array(array)


def run_on_shard(task: Callable[[Block], Any], shard: Shard) -> list[Any]:
    return [on_host(block.run(task)) for block in shard.blocks]


def visit_partition(visit: Callable[..., Any], partition: Any, weights: Any) -> list[Any]:
    table = open_table(partition)
    return [] if table.n_rows == 0 else [on_host(part) for part in visit(table, weights=weights)]


def on_host(result: Any) -> Any:
    """A task's result in a form that a client with no GPU can receive."""
    if isinstance(result, tuple):
        return tuple(map(on_host, result))
    if isinstance(result, Rows):
        return result.to(HOST)
    return to_host(result) if array_api_compat.is_array_api_obj(result) else result
