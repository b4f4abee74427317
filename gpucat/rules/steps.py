"""Order, as a cost table: a scale of L levels is read as L - 1 questions, "is it above this?".

Two answers then differ in as many steps as lie between them. What is left of the column itself
only tells the scale as a whole from the answers outside it, such as "Don't know".
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.layout import Layout
from gpucat.rules.counts import Marginals

_MADE: WeakKeyDictionary[Marginals, "Steps"] = WeakKeyDictionary()


class Steps:
    """Takes counts to the table with a column added for each step, and its costs back.

    `marginals` are that table's. The columns' weights have a mean of 1, and the steps of a
    scale together weigh as one column.
    """

    def __init__(self, marginals: Marginals) -> None:
        layout, weights = marginals.layout, marginals.column_weights
        lengths = np.array([len(scale) for scale in layout.scales], dtype=np.int64)
        self._n_slots = layout.n_slots
        self._is_level = np.arange(lengths.max(initial=1)) < lengths[:, None]
        self._is_step = self._is_level[:, 1:]
        self._slots = np.zeros(self._is_level.shape, dtype=np.int64)
        self._slots[self._is_level] = np.concat([self._slots[:0, 0], *layout.scales])

        columns = np.searchsorted(layout.starts, self._slots[:, 0], side="right") - 1
        owners = np.append(np.arange(layout.n_columns), np.repeat(columns, lengths - 1))
        of_steps = np.repeat(1 / self._overlaps(marginals.counts), lengths - 1)
        discounts = np.append(np.ones(layout.n_columns), of_steps)
        discounts /= weights[weights > 0].mean() if weights.any() else 1.0
        wider = Layout(np.append(layout.n_categories, np.full(len(of_steps), 2)))
        self._discounts = wider.spread(discounts)
        self.marginals = replace(
            marginals,
            layout=wider,
            counts=self.counts(marginals.counts[None])[0],
            column_weights=weights[owners] * discounts,
        )

    def counts(self, counts: HostArray) -> HostArray:
        """(k, Q) to the wider table, in which each scale's counts lie in its lowest slot."""
        if not len(self._slots):
            return counts
        levels = counts[:, self._slots] * self._is_level
        below, above = _sums_below(levels), _sums_above(levels)
        pooled = counts.copy()
        pooled[:, self._slots[self._is_level]] = 0.0
        pooled[:, self._slots[:, 0]] = above[..., 0]
        steps = np.zeros((len(counts), np.count_nonzero(self._is_step), 3))
        steps[..., 0] = below[..., :-1][:, self._is_step]
        steps[..., 1] = above[..., 1:][:, self._is_step]
        return np.concat([pooled, steps.reshape(len(counts), -1)], axis=1)

    def costs(self, costs: HostArray) -> HostArray:
        """Back to a rule's raw (k, Q) costs: a level pays for its side of every step."""
        costs = costs * self._discounts
        if not len(self._slots):
            return costs
        own, steps = costs[:, : self._n_slots].copy(), costs[:, self._n_slots :]
        if_below, if_above = np.zeros((2, len(costs), *self._slots.shape))
        if_below[..., :-1][:, self._is_step] = steps[:, 0::3]
        if_above[..., 1:][:, self._is_step] = steps[:, 1::3]
        levels = own[:, self._slots[:, :1]] + _sums_above(if_below) + _sums_below(if_above)
        own[:, self._slots[self._is_level]] = levels[:, self._is_level]
        return own

    def _overlaps(self, counts: HostArray) -> HostArray:
        """How many times over each scale's steps say one thing.

        That is the largest eigenvalue of their correlations, which follow from the shares alone.
        """
        levels = counts[self._slots] * self._is_level
        below, above = _sums_below(levels)[:, :-1], _sums_above(levels)[:, 1:]
        varies = (below > 0) & (above > 0)
        odds = np.log(np.where(varies, below, 1) / np.where(varies, above, 1))
        correlations = np.exp(-np.abs(odds[:, :, None] - odds[:, None]) / 2)
        correlations *= varies[:, :, None] & varies[:, None]
        return np.linalg.eigvalsh(correlations).max(axis=1, initial=1.0).round(6)


def steps_of(marginals: Marginals) -> Steps:
    """Made once for a table, and not at every sweep."""
    if (steps := _MADE.get(marginals)) is None:
        steps = _MADE[marginals] = Steps(marginals)
    return steps


def _sums_below(values: HostArray) -> HostArray:
    return np.cumsum(values, axis=-1)


def _sums_above(values: HostArray) -> HostArray:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
