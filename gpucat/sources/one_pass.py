"""One pass over new rows, read as a finished fit read its own. Nothing is kept."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import TypeVar

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.infer import refuse_missing
from gpucat.codebook.value_counts import ValueCounts
from gpucat.device import choose_device
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.tally import tally
from gpucat.readers.batch import Batch
from gpucat.readers.table import PartitionedTable, Piece, Table, cluster_client
from gpucat.sources.batches import piece_rows, weighted_pieces
from gpucat.threads import Workers

Result = TypeVar("Result")


def map_chunks(
    table: Table,
    codebook: Codebook,
    task: Callable[[Chunk], Result],
    weights: HostArray | None = None,
    *,
    owner: str = "the model",
    refuses_missing: bool = False,
    device_name: str = "cpu",
    n_jobs: int | None = None,
    chunk_rows: int | None = None,
    memory_limit: int | None = None,
    n_clusters: int = 8,
) -> Iterator[Result]:
    """The task's result for each chunk in order. `owner` names the model in errors."""
    found = codebook.locate_in(table, owner)
    if isinstance(table, PartitionedTable) and (client := cluster_client()):
        from gpucat.sources.dask_runner import DaskRunner

        on_worker = partial(
            map_chunks, codebook=codebook, task=task, owner=owner, refuses_missing=refuses_missing,
            device_name=device_name, n_jobs=1, chunk_rows=chunk_rows, n_clusters=n_clusters,
        )  # fmt: skip
        with closing(DaskRunner(client, table, chunk_rows, device_name)) as runner:
            yield from runner.map_chunks(on_worker, found, weights)
        return
    fitted_positions = [column.position for column in codebook.used]
    with closing(Workers(n_jobs)) as workers:
        most_rows = chunk_rows or piece_rows(table, len(found), workers.count, memory_limit)
        pieces = weighted_pieces(table, found, most_rows, weights)
        first = next(pieces)
        n_rows = table.n_rows or first[0].n_rows
        device = choose_device(
            device_name, table.device, 0
        )  # one pass never repays a move to a GPU
        kernel = choose_kernel(codebook.layout, codebook.layout.widths, device, n_rows, n_clusters)

        def run(weighted: tuple[Piece, HostArray | None]) -> Result:
            batch = weighted[0].factor()
            if refuses_missing:
                _check_complete(batch, codebook, weighted[1])
            return kernel.load(codebook.encode(batch, fitted_positions, weighted[1])).run(task)

        yield from workers.map(run, chain([first], pieces))


def _check_complete(batch: Batch, codebook: Codebook, weights: HostArray | None) -> None:
    for group in batch.groups:
        tallies = tally(group, weights, batch.n_rows * len(codebook.used))
        for column, levels, totals in zip(group.columns, group.levels, tallies, strict=True):
            value_counts = ValueCounts()
            value_counts.add(levels, totals)
            if value_counts.missing_weight:
                refuse_missing(codebook.used[column].name)
