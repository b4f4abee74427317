"""Clusters represented by several categories per column.

Bai, Liang, Dang and Cao, on the impact of cluster representatives: the older rules of Ng and
San, which do not descend their objective, and MKM_NOF and MKM_NDM, which do.
"""

from dataclasses import dataclass

from gpucat.rules.counts import Counts
from gpucat.rules.rule import Prices, Rule


@dataclass(frozen=True, kw_only=True)
class FrequencyRule(Rule):
    """MKM_NDM: squared distance from a one-hot row to the cluster's frequencies."""

    def prices(self, counts: Counts) -> Prices:
        f, layout = counts.frequencies, counts.layout
        return Prices(1 - 2 * f + layout.spread(layout.total(f * f)))
