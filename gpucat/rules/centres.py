"""k-means on the one-hot table with its steps, which gives the default its starts."""

from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.rule import RawCosts, Rule
from gpucat.rules.steps import steps_of


class Space:
    """Rows as points about the table's mean, at which an ignored cell lies.

    A category's axis is stretched by its share to the power -1/4: halfway from plain one-hot
    distances, which overlook rare answers, to chi-square ones, which see little else.
    """

    def __init__(self, marginals: Marginals) -> None:
        self._steps = steps_of(marginals)
        wide = self._wide = self._steps.marginals
        self._stretches = np.where(wide.shares > 0, wide.shares, np.inf) ** -0.25
        self._root_weights = np.sqrt(wide.slot_weights)

    def sums(self, counts: HostArray) -> HostArray:
        """(k, Q) counts to the (k, D) sums of their rows' points."""
        wide = self._wide
        values = self._steps.counts(counts) * wide.active
        centred = values - wide.shares * wide.layout.spread(wide.layout.total(values))
        return centred * (self._stretches * self._root_weights)

    def centres(self, counts: Counts) -> HostArray:
        weights = counts.weights[:, None]
        return self.sums(counts.values) / np.where(weights > 0, weights, 1)

    def products(self, points: HostArray) -> HostArray:
        """(k, Q) raw costs that add up to a row's inner product with each of the points."""
        wide, roots = self._wide, self._root_weights
        values = points * (self._stretches / np.where(roots > 0, roots, np.inf))
        centred = values - wide.layout.spread(wide.layout.total(values * wide.shares))
        return self._steps.costs(centred * wide.active)


@dataclass(frozen=True, kw_only=True, eq=False)
class CentreRule(Rule):
    """Squared distances to the centres, less the row's own length. `axes` span where they lie."""

    space: Space
    axes: HostArray | None = None

    def centres(self, counts: Counts) -> HostArray:
        centres = self.space.centres(counts)
        return centres if self.axes is None else centres @ self.axes.T @ self.axes

    def raw_costs(self, counts: Counts) -> RawCosts:
        centres = self.centres(counts)
        return RawCosts(-2 * self.space.products(centres), per_row=(centres**2).sum(axis=1))
