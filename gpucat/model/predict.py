"""Applying a fitted model to rows, in one pass that keeps none of them."""

from collections.abc import Callable
from functools import partial, reduce
from operator import add
from typing import Any, TypeVar

from gpucat.arrays import HOST, Array, HostArray
from gpucat.codebook.building import refuse_missing
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.mismatches import Mismatches
from gpucat.errors import warn
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.model.model import Model
from gpucat.model.weighing import weights_like_the_fits
from gpucat.readers.declared import AS_TYPED, FileStyle
from gpucat.readers.inputs import open_table
from gpucat.readers.table import Table
from gpucat.sources.runners import open_runner

Result = TypeVar("Result")


def open_like_the_fits(model: Model, X: Any) -> Table:
    return open_table(X, **how_to_read(model.codebook))


def how_to_read(codebook: Codebook) -> dict[str, Any]:
    """The keywords of `open_files` that read files as the fit read its own."""
    style = codebook.style
    if (
        style is None
    ):  # format 1 stores none, but a category such as "1,5" shows that it kept commas
        kept = (c.name for c in codebook.categorical if any("," in str(v) for v in c.values[:100]))
        style = FileStyle(decimals=dict.fromkeys(kept, AS_TYPED))
    return {"expected": codebook.read_names if codebook.has_names else (), "fitted": style}


def predict(model: Model, table: Table) -> Array:
    return table.device.concat(map_chunks(model, table, _labels))


def transform(model: Model, table: Table) -> Array:
    """(n, k): what each row costs in each cluster."""
    return table.device.concat(map_chunks(model, table, _costs))


def predict_memberships(model: Model, table: Table) -> Array:
    return table.device.concat(map_chunks(model, table, _memberships))


def sweep(model: Model, table: Table, sample_weight: Any = None) -> Totals:
    return reduce(
        add, map_chunks(model, table, _sweep, weights_like_the_fits(model, table, sample_weight))
    )


def predict_and_count_unseen(model: Model, table: Table) -> tuple[HostArray, dict[str, int]]:
    """The labels, and by column the number of cells whose category the fit never saw."""
    labels, mismatches = _checked_pass(model, table, _labels, None)
    return HOST.concat(labels), mismatches.unseen(model.codebook)


def map_chunks(
    model: Model,
    table: Table,
    task: Callable[[CostTable, Chunk], Result],
    weights: HostArray | None = None,
) -> list[Result]:
    """The task's result for each chunk of the table, in order."""
    return _checked_pass(model, table, task, weights)[0]


def _checked_pass(
    model: Model,
    table: Table,
    task: Callable[[CostTable, Chunk], Result],
    weights: HostArray | None,
) -> tuple[list[Result], Mismatches]:
    """Also warn of the cells that do not match the fit, or refuse them."""
    method, codebook, resources = model.method, model.codebook, model.method.resources()
    table, on_chunk = (
        codebook.select_from(table, method.name),
        partial(task, model.run.table.bare()),
    )
    results, mismatches = [], Mismatches()
    with open_runner(table, weights, resources) as runner:
        for result, found in runner.map_chunks(codebook, on_chunk, model.n_clusters):
            for position, column in found.columns.items() if method.missing == "error" else ():
                if column.missing:
                    refuse_missing(codebook.names[position])
            results.append(result)
            mismatches += found
    for message in mismatches.messages(codebook, model.run.counts.marginals.counts):
        warn(message)
    return results, mismatches


def _labels(table: CostTable, chunk: Chunk) -> Array:
    return chunk.labels(table)


def _costs(table: CostTable, chunk: Chunk) -> Array:
    return chunk.device.xp.concat([chunk.costs(table, t).T for t in chunk.tiles(table.n_clusters)])


def _memberships(table: CostTable, chunk: Chunk) -> Array:
    tiles = chunk.tiles(table.n_clusters)
    parts = [chunk.memberships(table, tile).T for tile in tiles]
    return chunk.device.xp.concat(parts)


def _sweep(table: CostTable, chunk: Chunk) -> Totals:
    return chunk.sweep(table)
