"""The start of Bai, Liang, Dang and Cao: the mode of a dense, remote ball of rows."""

from functools import partial, reduce
from operator import add

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.codebook.encoded import Rows
from gpucat.engine.distances import (
    best_rows,
    density,
    distance,
    nearest_distance,
    slot_densities,
    unless_taken,
)
from gpucat.kernels.chunk import Chunk
from gpucat.rules.counts import Marginals
from gpucat.sources.source import Source


def next_bai_centre(source: Source, marginals: Marginals, centres: Rows | None) -> Rows | None:
    exemplar, _ = best_rows(source, partial(_exemplar_scores, marginals, centres))
    if not exemplar:
        return None
    own = marginals.slots_of(exemplar)
    candidates = _ball_modes(source, marginals, exemplar)
    others = marginals.mode[None] if centres is None else marginals.slots_of(centres)
    remoteness = np.min(
        [(candidates != other) @ marginals.column_weights for other in others], axis=0
    )
    drift = (candidates != own) @ marginals.column_weights
    scores = (
        slot_densities(marginals)[candidates].sum(axis=1) / marginals.weight + remoteness - drift
    )
    if centres is not None:
        scores[remoteness == 0] = -np.inf
    if not len(scores) or scores.max() == -np.inf:
        return exemplar
    best = np.argmax(scores >= scores.max() - 1e-9 * abs(scores.max()))
    return Rows(
        (candidates[best] - marginals.layout.starts)[None].astype(np.int32), exemplar.numbers
    )


def _exemplar_scores(marginals: Marginals, centres: Rows | None, chunk: Chunk) -> Array:
    others = Rows((marginals.mode - marginals.layout.starts)[None]) if centres is None else centres
    scores = density(marginals, chunk) + marginals.weight * nearest_distance(
        marginals, others, chunk
    )
    return unless_taken(scores, marginals, centres, chunk)


def _ball_modes(source: Source, marginals: Marginals, exemplar: Rows) -> HostArray:
    """(balls, m) slots: the mode of the rows within each radius at which some row lies."""
    exemplar = Rows(exemplar.codes)
    radii = np.unique(np.concat(list(source.map(partial(_radii, marginals, exemplar)))))
    rings = reduce(add, source.map(partial(_count_rings, marginals, exemplar, radii)))
    balls = np.cumsum(rings, axis=0)
    # The paper's tables need two rules that its text leaves out: a ball that holds the exemplar
    # alone is skipped, and a tie for a ball's mode goes to the exemplar's own value.
    weights = balls[:, : marginals.layout.widths[0]].sum(axis=1)
    is_alone = (radii == 0) & ((weights <= 1) | (1 in radii))
    balls, [own] = balls[~is_alone], marginals.slots_of(exemplar)
    modes = marginals.first_largest(balls)
    own_is_tied = balls[:, own] >= np.take_along_axis(balls, modes, axis=1) * (1 - 1e-9)
    return np.where(own_is_tied, own, modes)


def _radius_of_rows(marginals: Marginals, exemplar: Rows, chunk: Chunk) -> Array:
    """d in steps of the lightest column, so that each ring has a whole number."""
    known, radius = chunk.cache.get("radius", (None, None))
    if known is None or not exemplar.starts_with(known):
        xp, weights = chunk.device.xp, marginals.column_weights
        step = float(max(weights[weights > 0].min(initial=np.inf), weights.mean() / 16))
        radius = xp.astype(xp.ceil(distance(marginals, exemplar, chunk) / step - 1e-6), xp.int32)
        chunk.cache["radius"] = exemplar, radius
    return radius


def _radii(marginals: Marginals, exemplar: Rows, chunk: Chunk) -> HostArray:
    return to_host(chunk.device.xp.unique_values(_radius_of_rows(marginals, exemplar, chunk)))


def _count_rings(marginals: Marginals, exemplar: Rows, radii: HostArray, chunk: Chunk) -> HostArray:
    ring_of_radius = np.searchsorted(radii, np.arange(radii[-1] + 1)).astype(np.int32)
    xp, radius = chunk.device.xp, _radius_of_rows(marginals, exemplar, chunk)
    rings = xp.take(chunk.device.put(ring_of_radius), xp.astype(radius, xp.int64))
    return chunk.count_labels(rings, len(radii))
