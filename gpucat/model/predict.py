"""Applying a fitted model to rows, in one pass that keeps none of them."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.memberships import memberships
from gpucat.model.model import Model
from gpucat.readers.table import Table
from gpucat.sources.batches import check_weights
from gpucat.sources.runners import open_runner

Result = TypeVar("Result")


def predict(model: Model, table: Table) -> Array:
    return table.device.concat(map_chunks(model, table, _labels))


def transform(model: Model, table: Table) -> Array:
    """(n, k): what each row costs in each cluster."""
    return table.device.concat(map_chunks(model, table, _costs))


def predict_memberships(model: Model, table: Table) -> Array:
    return table.device.concat(map_chunks(model, table, _memberships))


def sweep(model: Model, table: Table, sample_weight: Any = None) -> Totals:
    return reduce(add, map_chunks(model, table, _sweep, check_weights(sample_weight)))


def predict_and_count_unseen(model: Model, table: Table) -> tuple[HostArray, dict[str, int]]:
    """The labels, and by column the number of cells whose category the fit never saw."""
    labels, unseen = zip(*map_chunks(model, table, _label_and_count), strict=True)
    counts = zip(model.codebook.categorical, np.sum(unseen, axis=0), strict=False)
    return np.concat(labels), {column.name: int(count) for column, count in counts if count}


def map_chunks(
    model: Model,
    table: Table,
    task: Callable[[CostTable, Chunk], Result],
    weights: HostArray | None = None,
) -> Iterator[Result]:
    """The task's result for each chunk of the table, in order."""
    method, resources = model.method, model.method.resources()
    table = model.codebook.select_from(table, method.name)
    on_chunk = partial(task, model.run.table.bare())
    with open_runner(table, weights, resources) as runner:
        yield from runner.map_chunks(
            model.codebook, on_chunk, model.n_clusters, method.missing == "error"
        )


def _labels(table: CostTable, chunk: Chunk) -> Array:
    return chunk.labels(table)


def _costs(table: CostTable, chunk: Chunk) -> Array:
    return chunk.device.xp.concat([chunk.costs(table, t).T for t in chunk.tiles(table.n_clusters)])


def _memberships(table: CostTable, chunk: Chunk) -> Array:
    tiles = chunk.tiles(table.n_clusters)
    parts = [memberships(chunk.costs(table, tile), table, chunk.device).T for tile in tiles]
    return chunk.device.xp.concat(parts)


def _sweep(table: CostTable, chunk: Chunk) -> Totals:
    return chunk.sweep(table)


def _label_and_count(table: CostTable, chunk: Chunk) -> tuple[HostArray, HostArray]:
    labels = chunk.labels(table)
    counts = chunk.count_labels(labels, table.n_clusters)
    return to_host(labels), counts[:, chunk.layout.unseen_slots].sum(axis=0)
