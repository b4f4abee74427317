"""From a user's table to a source, reading it once."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpucat.arrays import HostArray
from gpucat.device import choose_place
from gpucat.kernels.block import Block
from gpucat.kernels.choose import choose_kernel
from gpucat.kernels.tally import tally
from gpucat.progress import report
from gpucat.sources.pieces import piece_rows, weighted_pieces
from gpucat.sources.source import MemorySource, Source
from gpucat.tables.batch import Batch
from gpucat.tables.inventory import Inventory
from gpucat.tables.survey import Reading, Survey, survey_table
from gpucat.tables.table import Piece, Table
from gpucat.threads import Workers

WeightedBatch = tuple[Batch, HostArray | None]
Tally = tuple[int, HostArray, HostArray]
"""A column's number, its levels, and their weights."""


@dataclass(frozen=True)
class Ingested:
    source: Source
    survey: Survey


@contextmanager
def ingest(
    table: Table,
    reading: Reading | None = None,
    weights: HostArray | None = None,
    *,
    device: str = "cpu",
    n_jobs: int | None = None,
    chunk_rows: int | None = None,
    n_clusters: int = 8,
) -> Iterator[Ingested]:
    """`n_clusters` only tunes the layout in memory. The source lives as long as the context."""
    with closing(Workers(n_jobs)) as workers:
        positions = table.positions
        most_rows = chunk_rows or piece_rows(table, len(positions), workers.count)
        pieces = weighted_pieces(table, positions, most_rows, weights)
        inventories = [Inventory() for _ in positions]
        batches: deque[WeightedBatch] = deque()
        n_rows = 0
        for batch, tallies in workers.map(partial(_factor_and_tally, table.n_rows), pieces):
            for column, levels, totals in tallies:
                inventories[column].add(levels, totals)
            batches.append(batch)
            n_rows += batch[0].n_rows

        n_present = n_rows if weights is None else int(np.count_nonzero(weights))
        survey = survey_table(table, inventories, n_present, reading or Reading())
        del inventories
        layout = survey.schema.layout
        # Values that only rows of weight 0 hold were left out, and take the unseen code.
        n_codes = layout.widths if n_present < n_rows else survey.codes_in_use()
        place = choose_place(device, table.place, n_rows * len(positions))
        kernel = choose_kernel(layout, n_codes, place, n_rows, n_clusters)

        def load(batch: WeightedBatch) -> Block:
            return kernel.load(survey.schema.encode(batch[0], positions, batch[1]))

        report("Encoding")
        # Each batch is let go as soon as its block exists.
        blocks = list(workers.map(load, (batches.popleft() for _ in range(len(batches)))))
        yield Ingested(MemorySource(kernel, blocks, workers), survey)


def _factor_and_tally(
    table_rows: int | None, weighted: tuple[Piece, HostArray | None]
) -> tuple[WeightedBatch, list[Tally]]:
    piece, weights = weighted
    batch = piece.factor()
    tallies: list[Tally] = []
    n_cells = (table_rows or batch.n_rows) * sum(len(slab.columns) for slab in batch.slabs)
    for slab in batch.slabs:
        tallies += zip(slab.columns, slab.levels, tally(slab, weights, n_cells), strict=True)
    return (batch, weights), tallies
