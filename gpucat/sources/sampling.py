"""Drawing rows, in a way that does not depend on how they are split into blocks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Array, HostArray, Place, id_type, on_grid, to_host
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.kernels.chunk import Block
from gpucat.kernels.cost_table import CostTable
from gpucat.sources.source import MemorySource, Source
from gpucat.threads import Workers

Odds = Callable[[Block], Array | None]
"""Each row's chance of being drawn, up to a factor. None is the same for all."""
Visit = Callable[[Callable[[CostTable, Block], Rows | None], HostArray], Iterator[Rows | None]]
"""Runs a task on each block of the table, with these weights on the rows."""


def by_weight(block: Block) -> Array | None:
    return block.weights


def draw(source: Source, fractions: HostArray, odds: Odds = by_weight) -> Rows | None:
    """The rows found at these fractions of the summed odds, or None if no row has a chance."""
    firsts, totals = zip(*source.map(partial(_total_odds, odds)), strict=True)
    bounds = np.cumsum([0.0, *totals])
    if bounds[-1] <= 0:
        return None
    order = np.argsort(fractions, kind="stable")
    marks = np.minimum(fractions[order] * bounds[-1], np.nextafter(bounds[-1], 0))
    cuts = np.searchsorted(marks, bounds)
    by_block = {first: marks[cuts[i] : cuts[i + 1]] - bounds[i] for i, first in enumerate(firsts)}
    rows = source.join(source.map(partial(_rows_at_marks, odds, by_block)))
    is_in_order = (order[1:] > order[:-1]).all()
    return rows if is_in_order else rows.pick(source.place.put(np.argsort(order)))


def _total_odds(odds: Odds, block: Block) -> tuple[int, float]:
    chances = odds(block)
    return block.first_row, float(block.n_rows if chances is None else block.place.xp.sum(chances))


def _rows_at_marks(odds: Odds, by_block: dict[int, HostArray], block: Block) -> Rows | None:
    marks, place = by_block[block.first_row], block.place
    if not len(marks):
        return None
    if (chances := odds(block)) is None:
        return block.take(place.put(marks.astype(np.int64)))
    found = place.xp.searchsorted(place.xp.cumulative_sum(chances), place.put(marks), side="right")
    return block.take(place.xp.clip(found, max=block.n_rows - 1))


def sample(
    source: Source, size: int, total_weight: float, n_clusters: int, rng: np.random.Generator
) -> MemorySource:
    """About `size` rows that stand for the whole source, and together weigh as much."""
    if source.n_rows <= size:
        return _loaded(source, *_folded(*_every_row(source), source.place), n_clusters)
    # One row from each of `size` equal stretches, so that a sorted table is covered evenly.
    rows = draw(source, (np.arange(size) + rng.random(size)) / size)
    assert rows is not None
    weights = on_grid(np.full(size, total_weight / size), total_weight, 48)
    return _loaded(source, rows, source.place.put(weights), n_clusters)


def _loaded(source: Source, rows: Rows, weights: Array, n_clusters: int) -> MemorySource:
    kernel, n_codes = source.kernel.for_sample(len(rows), n_clusters), source.layout.widths.max()
    codes = source.place.xp.astype(rows.codes, id_type(source.place, int(n_codes) - 1))
    chunk = Rows(codes, rows.numbers).as_chunk(int(n_codes), weights)
    return MemorySource(kernel, [kernel.load(chunk)], Workers(1))


def _every_row(source: Source) -> tuple[Rows, Array]:
    xp, put = source.place.xp, source.place.put
    weights = xp.concat([put(part) for part in source.map(_own_weights)])
    [present] = xp.nonzero(weights)
    return source.take(np.arange(source.n_rows)).pick(present), xp.take(weights, present)


def _own_weights(block: Block) -> Array:
    return np.ones(block.n_rows) if block.weights is None else block.weights


def _folded(rows: Rows, weights: Array, place: Place) -> tuple[Rows, Array]:
    """Equal rows become one heavier row, in an order that depends on their values alone."""
    xp = place.xp
    keys = _fingerprints(rows, place)
    order = xp.argsort(keys, stable=True)
    keys = xp.take(keys, order)
    differs = keys[1:] != keys[:-1]
    if rows.numbers is not None:
        numbers = xp.take(xp.where(xp.isnan(rows.numbers), xp.inf, rows.numbers), order, axis=0)
        differs = differs | xp.any(numbers[1:, :] != numbers[:-1, :], axis=1)
    edge = place.put(np.ones(1, dtype=bool))
    [bounds] = xp.nonzero(xp.concat([edge, differs, edge]))
    below = xp.take(xp.cumulative_sum(xp.take(weights, order), include_initial=True), bounds)
    return rows.pick(xp.take(order, bounds[:-1])), below[1:] - below[:-1]


def _fingerprints(rows: Rows, place: Place) -> Array:
    """A 64-bit hash of each row."""
    xp = place.xp
    cells = xp.astype(rows.codes, xp.int64)
    if rows.numbers is not None:
        known = xp.where(xp.isnan(rows.numbers), 0.0, rows.numbers)
        fine = xp.round(xp.clip(known, -(2.0**40), 2.0**40) * 2.0**20)
        cells = xp.concat([cells, xp.astype(fine, xp.int64)], axis=1)
    factors = np.random.default_rng(0).integers(2**62, size=cells.shape[1]) * 2 + 1
    cells *= place.put(factors)
    return xp.sum(cells, axis=1)


def draw_subset(
    visit: Visit, weights: HostArray, size: int, rng: np.random.Generator
) -> tuple[Rows, HostArray]:
    """At most `size` rows on the host, and their weights. No split into blocks changes them."""
    if np.count_nonzero(weights) > size:
        below = np.cumsum(weights)
        marks = (np.arange(size) + rng.random(size)) / size * below[-1]
        weights = np.bincount(np.searchsorted(below, marks), minlength=len(below)).astype(float)
    parts = [part for part in visit(_weighted_rows, weights) if part is not None]
    return join_rows(parts), weights[weights > 0]


def _weighted_rows(_: CostTable, block: Block) -> Rows | None:
    present = np.flatnonzero(to_host(block.weights))
    return block.take(block.place.put(present)).to(HOST) if len(present) else None
