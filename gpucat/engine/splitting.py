"""Splitting a cluster in two by one category, which needs only its counts."""

import numpy as np

from gpucat.kernels.cost_table import Totals
from gpucat.rules.counts import Counts


def with_best_split(counts: Counts) -> Counts | None:
    """One more cluster, by the split that surely lowers the one-hot inertia most.

    The rows that hold the category leave. Their other columns are taken to be as the rest of
    the cluster's, so the next sweep can only gain more.
    """
    whole, layout, f = counts.whole, counts.layout, counts.frequencies
    purity = layout.spread(layout.total(f * f))
    is_part = (f > 0) & (f < 1 - 1e-9) & whole.active
    purity_after = f + (purity - f * f) / np.where(is_part, 1 - f, 1)
    gains = layout.spread(counts.sizes) * (purity_after - purity) * whole.slot_weights * is_part
    if (gain := gains.max()) <= 0:
        return None
    cluster, slot = np.unravel_index(np.argmax(gains >= gain * (1 - 1e-9)), gains.shape)

    totals, column = counts.totals, np.searchsorted(layout.starts, slot, side="right") - 1
    share = totals.counts[cluster, slot] / counts.weights[cluster]
    leaving = totals.counts[cluster] * share
    leaving[layout.starts[column] : layout.unseen_slots[column]] = 0.0
    leaving[slot] = totals.counts[cluster, slot]
    values = np.concat([totals.counts, leaving[None]])
    values[cluster] -= leaving
    moments = totals.moments
    if moments is not None:
        moments = np.concat([moments, moments[:, [cluster]] * share], axis=1)
        moments[:, cluster] *= 1 - share
    return Counts.of_sweep(Totals(values, moments), whole)
