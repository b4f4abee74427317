"""Drawing rows, in a way that does not depend on how they are split into chunks."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Array, Device, HostArray, id_type, on_grid, to_host
from gpucat.codebook.encoded import Rows
from gpucat.kernels.choose import kernel_for_sample
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.sources.source import MemorySource, Source, joined
from gpucat.threads import Workers

Odds = Callable[[Chunk], Array | None]
"""Each row's chance of being drawn, up to a factor. None is the same for all."""
MapChunks = Callable[[Callable[[CostTable, Chunk], Rows | None], HostArray], Iterable[Rows | None]]
"""Runs a task on each chunk of the table, with these weights on the rows."""


def by_weight(chunk: Chunk) -> HostArray | None:
    return chunk.host_weights


def draw(source: Source, fractions: HostArray, odds: Odds = by_weight) -> Rows | None:
    """On the host, the rows at these fractions of the summed odds. None if none has a chance."""
    firsts, totals = zip(*source.map(partial(_total_odds, odds)), strict=True)
    bounds = np.cumsum([0.0, *totals])
    if bounds[-1] <= 0:
        return None
    order = np.argsort(fractions, kind="stable")
    marks = np.minimum(fractions[order] * bounds[-1], np.nextafter(bounds[-1], 0))
    cuts = np.searchsorted(marks, bounds)
    by_chunk = {first: marks[cuts[i] : cuts[i + 1]] - bounds[i] for i, first in enumerate(firsts)}
    rows = joined(source.map(partial(_rows_at_marks, odds, by_chunk)))
    is_in_order = (order[1:] > order[:-1]).all()
    return rows if is_in_order else rows.pick(np.argsort(order))


def _total_odds(odds: Odds, chunk: Chunk) -> tuple[int, float]:
    if (chances := odds(chunk)) is None:
        return chunk.first_row, float(chunk.n_rows)
    return chunk.first_row, float(Device.of(chances).xp.sum(chances))


def _rows_at_marks(odds: Odds, by_chunk: dict[int, HostArray], chunk: Chunk) -> Rows | None:
    if not len(marks := by_chunk[chunk.first_row]):
        return None
    if (chances := odds(chunk)) is None:
        return chunk.rows_at(marks.astype(np.int64))
    home = Device.of(chances)
    found = home.xp.searchsorted(home.xp.cumulative_sum(chances), home.put(marks), side="right")
    return chunk.rows_at(np.minimum(to_host(found), chunk.n_rows - 1))


def sample(
    source: Source, size: int, total_weight: float, n_clusters: int, rng: np.random.Generator
) -> MemorySource:
    """`sampled_rows` as a source."""
    return _as_source(source, *sampled_rows(source, size, total_weight, rng), n_clusters)


def off_the_gpu(source: Source, n_clusters: int) -> Source:
    """The same rows, if they are few. A search would make a GPU wait more than work."""
    if not source.device.is_gpu:
        return source
    weights = np.concat(list(source.map(_own_weights)))
    return _as_source(source, source.take(np.arange(source.n_rows)), weights, n_clusters)


def _as_source(whole: Source, rows: Rows, weights: HostArray, n_clusters: int) -> MemorySource:
    kernel = kernel_for_sample(whole.kernel, len(rows), n_clusters)
    n_codes = int(whole.layout.widths.max())
    rows = Rows(rows.codes.astype(id_type(HOST, n_codes - 1)), rows.numbers)
    return MemorySource(kernel, [kernel.load(rows.as_encoded(n_codes, weights))], Workers(1))


def sampled_rows(
    source: Source, size: int, total_weight: float, rng: np.random.Generator
) -> tuple[Rows, HostArray]:
    """About `size` rows on the host that stand for the source, and weights with its own sum."""
    if source.n_rows <= size:
        weights = np.concat(list(source.map(_own_weights)))
        present = np.flatnonzero(weights)
        return folded(source.take(present), weights[present])
    # One row from each of `size` equal stretches, so that a sorted table is covered evenly.
    rows = draw(source, (np.arange(size) + rng.random(size)) / size)
    assert rows is not None
    return rows, on_grid(np.full(size, total_weight / size), total_weight, 48)


def _own_weights(chunk: Chunk) -> HostArray:
    return np.ones(chunk.n_rows) if chunk.host_weights is None else chunk.host_weights


def folded(rows: Rows, weights: HostArray) -> tuple[Rows, HostArray]:
    """Equal rows become one heavier row, in an order that depends on their values alone."""
    keys = _fingerprints(rows)
    order = np.argsort(keys, stable=True)
    keys = keys[order]
    differs = keys[1:] != keys[:-1]
    if rows.numbers is not None:
        numbers = np.where(np.isnan(rows.numbers), np.inf, rows.numbers)[order]
        differs |= (numbers[1:] != numbers[:-1]).any(axis=1)
    bounds = np.flatnonzero(np.concat([[True], differs, [True]]))
    below = np.cumulative_sum(weights[order], include_initial=True)[bounds]
    return rows.pick(order[bounds[:-1]]), np.diff(below)


def _fingerprints(rows: Rows) -> HostArray:
    """A 64-bit hash of each row."""
    cells = rows.codes.astype(np.int64)
    if rows.numbers is not None:
        known = np.where(np.isnan(rows.numbers), 0.0, rows.numbers)
        fine = np.round(np.clip(known, -(2.0**40), 2.0**40) * 2.0**20)
        cells = np.concat([cells, fine.astype(np.int64)], axis=1)
    cells *= np.random.default_rng(0).integers(2**62, size=cells.shape[1]) * 2 + 1
    return cells.sum(axis=1)


def draw_subset(
    map_chunks: MapChunks, weights: HostArray, size: int, rng: np.random.Generator
) -> tuple[Rows, HostArray]:
    """At most `size` rows on the host, and their weights. No split into chunks changes them."""
    if np.count_nonzero(weights) > size:
        below = np.cumsum(weights)
        marks = (np.arange(size) + rng.random(size)) / size * below[-1]
        weights = np.bincount(np.searchsorted(below, marks), minlength=len(below)).astype(float)
    return joined(map_chunks(_weighted_rows, weights)), weights[weights > 0]


def _weighted_rows(_: CostTable, chunk: Chunk) -> Rows | None:
    present = np.flatnonzero(_own_weights(chunk))
    return chunk.rows_at(present) if len(present) else None
