"""How well the fitted rows fit their own clusters, for ranking any row among them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray

_BITS = 16
_STEPS = np.union1d(np.linspace(0, 1, 1001), np.linspace(0.99, 1, 101))  # finer for outliers


@dataclass(frozen=True, eq=False)
class CostRanks:
    """Some ascending `costs`, and the share of the fitted rows that cost less, and no more.

    With about a thousand distinct costs or fewer, it has them all. It holds nothing else of a row.
    `slot_costs` is the model's own (k, Q) array, under which the rows had these costs.
    """

    slot_costs: HostArray
    costs: HostArray
    below: HostArray
    up_to: HostArray

    @classmethod
    def of(
        cls, slot_costs: HostArray, tallies: Iterable[tuple[HostArray, HostArray]]
    ) -> "CostRanks":
        """From the `tally_costs` of any split of the rows."""
        costs, weights = tally_costs(*map(np.concat, zip(*tallies, strict=True)))
        costs, running = costs[weights > 0], np.cumsum(weights[weights > 0])
        up_to = running / running[-1]
        below = np.append(0.0, up_to[:-1])
        kept = np.arange(len(costs))
        if len(costs) > len(_STEPS):
            kept = np.unique(np.searchsorted(up_to, _STEPS))
        return cls(slot_costs, costs[kept], below[kept], up_to[kept])

    def share_below(self, costs: HostArray) -> HostArray:
        # The share jumps at each kept cost, and rises evenly from there to the next.
        ends = np.stack([self.costs, np.nextafter(self.costs, np.inf)], axis=1).ravel()
        shares = np.stack([self.below, self.up_to], axis=1).ravel()
        return np.interp(_coarse(costs), ends, shares)


def tally_costs(costs: HostArray, weights: HostArray | None) -> tuple[HostArray, HostArray]:
    """The distinct costs, and the weight of each."""
    distinct, ids = np.unique(_coarse(costs), return_inverse=True)
    return distinct, np.bincount(ids, weights, len(distinct)).astype(np.float64)


def _coarse(costs: HostArray) -> HostArray:
    """So that a tally stays small, and costs that differ only by rounding are equal."""
    fractions, exponents = np.frexp(costs)
    return np.ldexp(np.rint(np.ldexp(fractions, _BITS)), exponents - _BITS)
