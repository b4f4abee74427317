"""Clusters represented by several categories per column.

Bai, Liang, Dang and Cao, on the impact of cluster representatives: the older rules of Ng and
San, which do not descend their objective, and MKM_NOF and MKM_NDM, which do.
"""

from dataclasses import dataclass

import numpy as np

from gpucat.rules.counts import Counts
from gpucat.rules.rule import RawCosts, Rule, SeparatingRule, x_log_x


@dataclass(frozen=True, kw_only=True)
class NgRule(SeparatingRule):
    """A match with the mode earns only u, the mode's frequency net of the separation."""

    def raw_costs(self, counts: Counts) -> RawCosts:
        gamma, spread = self.separation, counts.layout.spread
        modes = counts.modes(gamma)
        gz = modes.overall_share
        u = np.where(counts.fresh[:, None], 1.0, (modes.frequency - gamma * gz) / (1 - gamma))
        costs = 1 - spread(u) * modes.one_hot + spread(gamma * u * gz)
        return RawCosts(costs, details={"modes": modes.slots})

    def highest_separation(self) -> float:
        return 0.9


@dataclass(frozen=True, kw_only=True)
class PModesRule(Rule):
    """1 - f on each column's p most frequent categories. None is all: the rule of San and Kim."""

    p: int | None

    def raw_costs(self, counts: Counts) -> RawCosts:
        f = counts.frequencies
        if self.p is None:
            return RawCosts(1 - f)
        rest = f.copy()
        for _ in range(self.p):
            np.put_along_axis(rest, counts.marginals.first_largest(rest), 0.0, axis=1)
            if not rest.any():
                break
        return RawCosts(1 - (f - rest))


@dataclass(frozen=True, kw_only=True)
class SoftmaxRule(Rule):
    """MKM_NOF: V = softmax(C / t) within each column, which an entropy penalty makes optimal."""

    temperature: float

    def raw_costs(self, counts: Counts) -> RawCosts:
        marginals, layout = counts.marginals, counts.layout
        t = self.temperature * marginals.weight
        scores = np.exp((counts.values - layout.spread(layout.largest(counts.values))) / t)
        # A category that the fit never saw costs the same as a count of 0, but takes no share.
        v = scores / layout.spread(np.maximum(layout.total(scores * marginals.active), 1))
        v = np.where(counts.fresh[:, None], counts.values, v)
        return RawCosts(1 - v, t * (x_log_x(v) * marginals.slot_weights)[:, marginals.active].sum())


@dataclass(frozen=True, kw_only=True)
class FrequencyRule(Rule):
    """MKM_NDM: squared distance from a one-hot row to the cluster's frequencies."""

    def raw_costs(self, counts: Counts) -> RawCosts:
        f, layout = counts.frequencies, counts.layout
        return RawCosts(1 - 2 * f + layout.spread(layout.total(f * f)))
