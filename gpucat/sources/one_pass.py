"""One pass over new rows, read as a finished fit read its own. Nothing is kept."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import TypeVar

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Schema
from gpucat.codebook.infer import refuse_missing
from gpucat.codebook.value_counts import Inventory
from gpucat.device import choose_place
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.chunk import Block
from gpucat.kernels.tally import tally
from gpucat.readers.batch import Batch
from gpucat.readers.table import PartitionedTable, Piece, Table, cluster_client
from gpucat.sources.batches import piece_rows, weighted_pieces
from gpucat.threads import Workers

Result = TypeVar("Result")


def visit(
    table: Table,
    schema: Schema,
    task: Callable[[Block], Result],
    weights: HostArray | None = None,
    *,
    owner: str = "the model",
    refuses_missing: bool = False,
    device: str = "cpu",
    n_jobs: int | None = None,
    chunk_rows: int | None = None,
    memory_limit: int | None = None,
    n_clusters: int = 8,
) -> Iterator[Result]:
    """The task's result for each block in order. `owner` names the model in errors."""
    found = schema.locate_in(table, owner)
    if isinstance(table, PartitionedTable) and (client := cluster_client()):
        from gpucat.sources.dask_runner import Cluster

        on_worker = partial(
            visit, schema=schema, task=task, owner=owner, refuses_missing=refuses_missing,
            device=device, n_jobs=1, chunk_rows=chunk_rows, n_clusters=n_clusters,
        )  # fmt: skip
        with closing(Cluster(client, table, chunk_rows, device)) as cluster:
            yield from cluster.visit(on_worker, found, weights)
        return
    fitted_positions = [column.position for column in schema.used]
    with closing(Workers(n_jobs)) as workers:
        most_rows = chunk_rows or piece_rows(table, len(found), workers.count, memory_limit)
        pieces = weighted_pieces(table, found, most_rows, weights)
        first = next(pieces)
        n_rows = table.n_rows or first[0].n_rows
        place = choose_place(device, table.place, 0)  # one pass never repays a move to a GPU
        kernel = choose_kernel(schema.layout, schema.layout.widths, place, n_rows, n_clusters)

        def run(weighted: tuple[Piece, HostArray | None]) -> Result:
            batch = weighted[0].factor()
            if refuses_missing:
                _check_complete(batch, schema, weighted[1])
            return kernel.load(schema.encode(batch, fitted_positions, weighted[1])).run(task)

        yield from workers.map(run, chain([first], pieces))


def _check_complete(batch: Batch, schema: Schema, weights: HostArray | None) -> None:
    for slab in batch.slabs:
        tallies = tally(slab, weights, batch.n_rows * len(schema.used))
        for column, levels, totals in zip(slab.columns, slab.levels, tallies, strict=True):
            inventory = Inventory()
            inventory.add(levels, totals)
            if inventory.missing_weight:
                refuse_missing(schema.used[column].name)
