"""The start of Bai, Liang, Dang and Cao: the mode of a dense, remote ball of rows."""

from functools import partial, reduce
from operator import add

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.codebook.encoded import Rows
from gpucat.engine.distances import away, best_rows, density, distance, slot_densities, unless_taken
from gpucat.kernels.chunk import Block
from gpucat.rules.counts import Whole
from gpucat.sources.source import Source


def next_bai_centre(source: Source, whole: Whole, centres: Rows | None) -> Rows | None:
    exemplar, _ = best_rows(source, partial(_exemplar_scores, whole, centres))
    if not exemplar:
        return None
    own = whole.slots_of(exemplar)
    candidates = _ball_modes(source, whole, exemplar)
    others = whole.mode[None] if centres is None else whole.slots_of(centres)
    remoteness = np.min([(candidates != other) @ whole.column_weights for other in others], axis=0)
    drift = (candidates != own) @ whole.column_weights
    scores = slot_densities(whole)[candidates].sum(axis=1) / whole.weight + remoteness - drift
    if centres is not None:
        scores[remoteness == 0] = -np.inf
    if not len(scores) or scores.max() == -np.inf:
        return exemplar
    best = np.argmax(scores >= scores.max() - 1e-9 * abs(scores.max()))
    return Rows((candidates[best] - whole.layout.starts)[None].astype(np.int32), exemplar.numbers)


def _exemplar_scores(whole: Whole, centres: Rows | None, block: Block) -> Array:
    others = Rows((whole.mode - whole.layout.starts)[None]) if centres is None else centres
    scores = density(whole, block) + whole.weight * away(whole, others, block)
    return unless_taken(scores, whole, centres, block)


def _ball_modes(source: Source, whole: Whole, exemplar: Rows) -> HostArray:
    """(balls, m) slots: the mode of the rows within each radius at which some row lies."""
    exemplar = Rows(exemplar.codes)
    radii = np.unique(np.concat(list(source.map(partial(_radii, whole, exemplar)))))
    rings = reduce(add, source.map(partial(_count_rings, whole, exemplar, radii)))
    balls = np.cumsum(rings, axis=0)
    # The paper's tables need two rules that its text leaves out: a ball that holds the exemplar
    # alone is skipped, and a tie for a ball's mode goes to the exemplar's own value.
    weights = balls[:, : whole.layout.widths[0]].sum(axis=1)
    is_alone = (radii == 0) & ((weights <= 1) | (1 in radii))
    balls, [own] = balls[~is_alone], whole.slots_of(exemplar)
    modes = whole.first_largest(balls)
    own_is_tied = balls[:, own] >= np.take_along_axis(balls, modes, axis=1) * (1 - 1e-9)
    return np.where(own_is_tied, own, modes)


def _radius_of_rows(whole: Whole, exemplar: Rows, block: Block) -> Array:
    """d in steps of the lightest column, so that each ring has a whole number."""
    known, radius = block.notes.get("radius", (None, None))
    if known is None or not exemplar.starts_with(known):
        xp, weights = block.place.xp, whole.column_weights
        step = float(max(weights[weights > 0].min(initial=np.inf), weights.mean() / 16))
        radius = xp.astype(xp.ceil(distance(whole, exemplar, block) / step - 1e-6), xp.int32)
        block.notes["radius"] = exemplar, radius
    return radius


def _radii(whole: Whole, exemplar: Rows, block: Block) -> HostArray:
    return to_host(block.place.xp.unique_values(_radius_of_rows(whole, exemplar, block)))


def _count_rings(whole: Whole, exemplar: Rows, radii: HostArray, block: Block) -> HostArray:
    ring_of_radius = np.searchsorted(radii, np.arange(radii[-1] + 1)).astype(np.int32)
    xp, radius = block.place.xp, _radius_of_rows(whole, exemplar, block)
    rings = xp.take(block.place.put(ring_of_radius), xp.astype(radius, xp.int64))
    return block.count_labels(rings, len(radii))
