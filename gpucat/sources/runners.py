"""Choosing who reads and holds a table's rows: this process, or the workers of a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from typing import Protocol, TypeVar

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.infer import Inference
from gpucat.codebook.mismatches import Mismatches
from gpucat.codebook.table_counts import TableCounts
from gpucat.kernels.chunk import Chunk
from gpucat.readers.table import PartitionedTable, Table, cluster_client
from gpucat.sources.batches import Resources
from gpucat.sources.local_runner import LocalRunner
from gpucat.sources.source import Source

Result = TypeVar("Result")


class Runner(Protocol):
    """A fit calls `count_values`, then `encode`. A prediction calls `map_chunks` alone."""

    def count_values(self, refuses_early: bool) -> TableCounts:
        """Read the table's selected columns once, and keep their batches."""

    def weigh(self, weights: HostArray) -> None:
        """Give the kept batches' rows these weights."""

    def encode(self, inference: Inference, positions: Sequence[int], n_clusters: int) -> Source:
        """Turn the kept batches into a source, which lasts until the runner is closed.

        `positions` says where the codebook has each column that was read. `n_clusters` only
        tunes the layout in memory.
        """

    def map_chunks(
        self, codebook: Codebook, task: Callable[[Chunk], Result], n_clusters: int
    ) -> Iterator[tuple[Result, Mismatches]]:
        """Read the columns that a codebook uses, run a task on each chunk, and keep nothing."""

    def close(self) -> None:
        """Let go of the rows, even if a traceback or the caller still holds the source."""


def open_runner(
    table: Table, weights: HostArray | None, resources: Resources
) -> AbstractContextManager[Runner]:
    if isinstance(table, PartitionedTable) and (client := cluster_client()):
        from gpucat.sources.dask_runner import DaskRunner

        return closing(DaskRunner(client, table, weights, resources))
    return closing(LocalRunner(table, weights, resources))
