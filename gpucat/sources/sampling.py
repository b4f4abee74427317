"""Drawing rows, in a way that does not depend on how they are split into chunks."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray, id_type, on_grid, to_host
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.sources.source import MemorySource, Source
from gpucat.threads import Workers

Odds = Callable[[Chunk], Array | None]
"""Each row's chance of being drawn, up to a factor. None is the same for all."""
MapChunks = Callable[[Callable[[CostTable, Chunk], Rows | None], HostArray], Iterable[Rows | None]]
"""Runs a task on each chunk of the table, with these weights on the rows."""


def by_weight(chunk: Chunk) -> Array | None:
    return chunk.weights


def draw(source: Source, fractions: HostArray, odds: Odds = by_weight) -> Rows | None:
    """The rows found at these fractions of the summed odds, or None if no row has a chance."""
    firsts, totals = zip(*source.map(partial(_total_odds, odds)), strict=True)
    bounds = np.cumsum([0.0, *totals])
    if bounds[-1] <= 0:
        return None
    order = np.argsort(fractions, kind="stable")
    marks = np.minimum(fractions[order] * bounds[-1], np.nextafter(bounds[-1], 0))
    cuts = np.searchsorted(marks, bounds)
    by_chunk = {first: marks[cuts[i] : cuts[i + 1]] - bounds[i] for i, first in enumerate(firsts)}
    rows = source.join(source.map(partial(_rows_at_marks, odds, by_chunk)))
    is_in_order = (order[1:] > order[:-1]).all()
    return rows if is_in_order else rows.pick(source.device.put(np.argsort(order)))


def _total_odds(odds: Odds, chunk: Chunk) -> tuple[int, float]:
    chances = odds(chunk)
    return chunk.first_row, float(chunk.n_rows if chances is None else chunk.device.xp.sum(chances))


def _rows_at_marks(odds: Odds, by_chunk: dict[int, HostArray], chunk: Chunk) -> Rows | None:
    marks, device = by_chunk[chunk.first_row], chunk.device
    if not len(marks):
        return None
    if (chances := odds(chunk)) is None:
        return chunk.take(device.put(marks.astype(np.int64)))
    found = device.xp.searchsorted(
        device.xp.cumulative_sum(chances), device.put(marks), side="right"
    )
    return chunk.take(device.xp.clip(found, max=chunk.n_rows - 1))


def sample(
    source: Source, size: int, total_weight: float, n_clusters: int, rng: np.random.Generator
) -> MemorySource:
    """`sampled_rows` as a source on the same device."""
    return _loaded(source, *sampled_rows(source, size, total_weight, rng), n_clusters)


def sampled_rows(
    source: Source, size: int, total_weight: float, rng: np.random.Generator
) -> tuple[Rows, Array]:
    """About `size` rows that stand for the whole source, with weights that add up to its own."""
    if source.n_rows <= size:
        return folded(*_every_row(source), source.device)
    # One row from each of `size` equal stretches, so that a sorted table is covered evenly.
    rows = draw(source, (np.arange(size) + rng.random(size)) / size)
    assert rows is not None
    weights = on_grid(np.full(size, total_weight / size), total_weight, 48)
    return rows, source.device.put(weights)


def _loaded(source: Source, rows: Rows, weights: Array, n_clusters: int) -> MemorySource:
    kernel, n_codes = source.kernel.for_sample(len(rows), n_clusters), source.layout.widths.max()
    codes = source.device.xp.astype(rows.codes, id_type(source.device, int(n_codes) - 1))
    encoded = Rows(codes, rows.numbers).as_encoded(int(n_codes), weights)
    return MemorySource(kernel, [kernel.load(encoded)], Workers(1))


def _every_row(source: Source) -> tuple[Rows, Array]:
    xp, put = source.device.xp, source.device.put
    weights = xp.concat([put(part) for part in source.map(_own_weights)])
    [present] = xp.nonzero(weights)
    return source.take(np.arange(source.n_rows)).pick(present), xp.take(weights, present)


def _own_weights(chunk: Chunk) -> Array:
    return np.ones(chunk.n_rows) if chunk.weights is None else chunk.weights


def folded(rows: Rows, weights: Array, device: Device) -> tuple[Rows, Array]:
    """Equal rows become one heavier row, in an order that depends on their values alone."""
    xp = device.xp
    keys = _fingerprints(rows, device)
    order = xp.argsort(keys, stable=True)
    keys = xp.take(keys, order)
    differs = keys[1:] != keys[:-1]
    if rows.numbers is not None:
        numbers = xp.take(xp.where(xp.isnan(rows.numbers), xp.inf, rows.numbers), order, axis=0)
        differs = differs | xp.any(numbers[1:, :] != numbers[:-1, :], axis=1)
    edge = device.put(np.ones(1, dtype=bool))
    [bounds] = xp.nonzero(xp.concat([edge, differs, edge]))
    below = xp.take(xp.cumulative_sum(xp.take(weights, order), include_initial=True), bounds)
    return rows.pick(xp.take(order, bounds[:-1])), below[1:] - below[:-1]


def _fingerprints(rows: Rows, device: Device) -> Array:
    """A 64-bit hash of each row."""
    xp = device.xp
    cells = xp.astype(rows.codes, xp.int64)
    if rows.numbers is not None:
        known = xp.where(xp.isnan(rows.numbers), 0.0, rows.numbers)
        fine = xp.round(xp.clip(known, -(2.0**40), 2.0**40) * 2.0**20)
        cells = xp.concat([cells, xp.astype(fine, xp.int64)], axis=1)
    factors = np.random.default_rng(0).integers(2**62, size=cells.shape[1]) * 2 + 1
    cells *= device.put(factors)
    return xp.sum(cells, axis=1)


def draw_subset(
    map_chunks: MapChunks, weights: HostArray, size: int, rng: np.random.Generator
) -> tuple[Rows, HostArray]:
    """At most `size` rows on the host, and their weights. No split into chunks changes them."""
    if np.count_nonzero(weights) > size:
        below = np.cumsum(weights)
        marks = (np.arange(size) + rng.random(size)) / size * below[-1]
        weights = np.bincount(np.searchsorted(below, marks), minlength=len(below)).astype(float)
    parts = [part for part in map_chunks(_weighted_rows, weights) if part is not None]
    return join_rows(parts), weights[weights > 0]


def _weighted_rows(_: CostTable, chunk: Chunk) -> Rows | None:
    present = np.flatnonzero(to_host(chunk.weights))
    return chunk.take(chunk.device.put(present)).to(HOST) if len(present) else None
