"""For each row: how sure its cluster is, which comes second, and how unusual the row is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpucat.arrays import HOST, HostArray, to_host
from gpucat.errors import warn
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.memberships import cheapest, memberships
from gpucat.model.cost_ranks import CostRanks, tally_costs
from gpucat.model.model import Model
from gpucat.model.predict import map_chunks
from gpucat.model.weighing import weights_like_the_fits
from gpucat.readers.table import Table


@dataclass(frozen=True, eq=False)
class Scores:
    """(n,) each. With one cluster there is no `runner_up`, and without cost ranks no `unusual`."""

    confidence: HostArray
    runner_up: HostArray | None
    unusual: HostArray | None


def with_cost_ranks(model: Model, table: Table, sample_weight: Any = None) -> Model:
    """Add what `unusual` needs, from one more pass over the table of the fit."""
    weights = weights_like_the_fits(model, table, sample_weight)
    tallies = map_chunks(model, table, _tally, weights)
    return replace(model, cost_ranks=CostRanks.of(model.run.table.costs, tallies))


def score_rows(model: Model, table: Table) -> Scores:
    parts = zip(*map_chunks(model, table, _scores), strict=True)
    confidence, runner_up, costs = map(np.concat, parts)
    if model.cost_ranks is None:
        warn(
            "The model does not record how well its own rows fitted, so 'unusual' is blank. A "
            "model that gpucat fit --model saves does."
        )
    return Scores(
        confidence,
        runner_up if model.n_clusters > 1 else None,
        None if model.cost_ranks is None else model.cost_ranks.share_below(costs),
    )


def _tally(table: CostTable, chunk: Chunk) -> tuple[HostArray, HostArray]:
    xp, tiles = chunk.device.xp, chunk.tiles(table.n_clusters)
    costs = np.concat([to_host(xp.min(chunk.costs(table, rows), axis=0)) for rows in tiles])
    return tally_costs(costs, chunk.host_weights)


def _scores(table: CostTable, chunk: Chunk) -> list[HostArray]:
    labels, tiles = to_host(chunk.labels(table)), chunk.tiles(table.n_clusters)
    parts = [_tile_scores(table, to_host(chunk.costs(table, t)), labels[t]) for t in tiles]
    return list(map(np.concat, zip(*parts, strict=True)))


def _tile_scores(table: CostTable, costs: HostArray, labels: HostArray) -> list[HostArray]:
    own, lowest = (labels, np.arange(len(labels))), costs.min(axis=0)
    if len(costs) == 1:
        return [np.ones(len(labels), np.float32), labels, lowest]
    others = costs.copy()
    others[own] = np.inf
    if "priors" in table.details:  # the costs are minus log probabilities, even in a hard fit
        table = replace(table, softmax=True)
    if table.is_hard:
        second = others.min(axis=0)
        extent = np.maximum(np.abs(second), np.abs(lowest))
        confidence = np.minimum((second - lowest) / np.where(extent > 0, extent, 1), 1)
    else:
        confidence = memberships(costs, table, HOST)[own]
    return [confidence.astype(np.float32), cheapest(others, HOST), lowest]
