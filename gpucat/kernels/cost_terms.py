"""Costs that span more digits than a rounded table keeps, and their exact comparison.

A weight such as `(1 / columns)^β` vanishes beside one whole mismatch, or beside another
cluster's weights. It still decides between clusters whose larger terms cancel.
"""

from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray

LOG_OF_ZERO = -1e300
"""Finite, so that two of them can be subtracted."""

ROUNDING = 2.0**-40  # the relative error allowed to a whole part, or to a logarithm


def log_of(values: HostArray) -> HostArray:
    return np.log(values, out=np.full(values.shape, LOG_OF_ZERO), where=values > 0)


@dataclass(frozen=True, eq=False)
class CostTerms:
    """(k, Q) costs as `whole + exp(logs)`. Logarithms, because such weights underflow."""

    logs: HostArray
    whole: HostArray | None = None

    def summed(self) -> HostArray:
        return np.exp(self.logs) if self.whole is None else self.whole + np.exp(self.logs)

    def times(self, factors: HostArray) -> "CostTerms":
        logs = np.maximum(self.logs + log_of(factors), LOG_OF_ZERO)
        return CostTerms(logs, None if self.whole is None else self.whole * factors)

    def cheapest(self, slots: HostArray, is_candidate: HostArray) -> HostArray:
        """For (r, m) slots, the cheapest of each row's (k, r) candidates, the lowest if tied."""
        if self.whole is None:
            is_candidate = self._shortlist(slots, is_candidate)
        best = is_candidate.argmax(axis=0)
        for rival in range(1, len(is_candidate)):
            if len(rows := np.flatnonzero(is_candidate[rival] & (best < rival))):
                best[rows[self._is_cheaper(rival, best[rows], slots[rows])]] = rival
        return best

    def _shortlist(self, slots: HostArray, is_candidate: HostArray) -> HostArray:
        """A sum is 1 to m times its largest term, which is much quicker to find."""
        peaks = np.stack([logs.take(slots).max(axis=1) for logs in self.logs])
        lowest = peaks.min(axis=0, where=is_candidate, initial=np.inf)
        is_close = is_candidate & (peaks <= lowest + np.log(2 * slots.shape[1]))
        is_first = np.arange(len(peaks))[:, None] == is_close.argmax(axis=0)
        return np.where(lowest > LOG_OF_ZERO, is_close, is_first)

    def _is_cheaper(self, rival: int, holders: HostArray, slots: HostArray) -> HostArray:
        """Whether each row costs less in the rival than in its holder."""
        cells = slots + holders[:, None] * self.logs.shape[1]
        held, offered = self.logs.take(cells), self.logs[rival].take(slots)
        if self.whole is not None:
            steps = self.whole.take(cells) - self.whole[rival].take(slots)
            gap = steps.sum(axis=1)
            gap[np.abs(gap) <= ROUNDING * np.abs(steps).sum(axis=1)] = 0
            held = np.column_stack([held, log_of(gap)])
            offered = np.column_stack([offered, log_of(-gap)])
        return _exceeds(held, offered)


def _exceeds(first: HostArray, second: HostArray) -> HostArray:
    """Whether each row's `Σ exp(first)` is above its `Σ exp(second)`, by more than rounding.

    Terms are paired by rank, so that equal ones cancel before they can swamp the rest.
    """
    first, second = np.sort(first, axis=1), np.sort(second, axis=1)
    apart = first - second
    larger = np.where(apart == 0, LOG_OF_ZERO, np.maximum(first, second))
    sizes = np.exp(larger - larger.max(axis=1, keepdims=True))
    excess = sizes * np.copysign(np.expm1(-np.abs(apart)), apart)
    return excess.sum(axis=1) > ROUNDING * (sizes * np.abs(larger)).sum(axis=1)
