"""A mixture of independent categorical columns, fitted by EM."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.rule import RawCosts, Rule


@dataclass(frozen=True, kw_only=True)
class LatentClassRule(Rule):
    """Costs are minus log probabilities, smoothed with one row's worth of the table's shares.

    The penalty is that prior's term, so the objective is minus the log posterior.
    """

    softmax: ClassVar[bool] = True

    def raw_costs(self, counts: Counts) -> RawCosts:
        marginals = counts.marginals
        p = (counts.values + marginals.shares) / counts.layout.spread(counts.sizes + 1)
        # A category that no row holds is impossible in every cluster alike, and costs nothing.
        costs = -np.log(np.where(marginals.shares > 0, p, 1.0))
        weights = np.where(counts.fresh, marginals.weight / len(counts), counts.weights)
        priors = weights / weights.sum()
        penalty = (costs * (marginals.shares * marginals.slot_weights)).sum()
        return RawCosts(costs, penalty, -np.log(priors), {"priors": priors})


def free_parameters(marginals: Marginals, k: int) -> int:
    n_values = marginals.layout.total((marginals.shares > 0).astype(np.int64))
    per_cluster = np.maximum(n_values - 1, 0)[marginals.column_weights > 0].sum()
    return int(k * per_cluster + k - 1)
