"""A mixture of independent categorical columns, fitted by EM."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpucat.arrays import HostArray
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.rule import RawCosts, Rule

_NEVER = 1e-40  # stands for a probability of 0, whose cost would be infinite


@dataclass(frozen=True, kw_only=True)
class LatentClassRule(Rule):
    """Costs are minus log probabilities, smoothed with `smoothing` rows of the table's shares.

    The penalty is that prior's term, so the objective is minus the log posterior.
    """

    softmax: ClassVar[bool] = True
    smoothing: float = 1.0

    def raw_costs(self, counts: Counts) -> RawCosts:
        marginals = counts.marginals
        # One row alone would rule out every other.
        strengths = np.where(counts.fresh, max(self.smoothing, 1), self.smoothing)[:, None]
        strengths = np.maximum(strengths, max(_NEVER * min(marginals.row_weight, 1), 1e-280))
        p = (counts.values + strengths * marginals.shares) / counts.layout.spread(
            counts.sizes + strengths
        )
        # A category that no row holds is impossible in every cluster alike, and costs nothing.
        costs = -np.log(np.where(marginals.shares > 0, p, 1.0))
        priors = class_shares(counts)
        penalty = self.smoothing * (costs * (marginals.shares * marginals.slot_weights)).sum()
        return RawCosts(costs, penalty, -np.log(priors), {"priors": priors})


def class_shares(counts: Counts) -> HostArray:
    weights = np.where(counts.fresh, counts.marginals.weight / len(counts), counts.weights)
    return np.maximum(weights / weights.sum(), _NEVER)


def free_parameters(marginals: Marginals, k: int) -> int:
    n_values = marginals.layout.total((marginals.shares > 0).astype(np.int64))
    per_cluster = np.maximum(n_values - 1, 0)[marginals.column_weights > 0].sum()
    return int(k * per_cluster + k - 1)
