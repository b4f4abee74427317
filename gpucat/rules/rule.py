"""What every rule shares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cost_terms import CostTerms
from gpucat.rules.counts import Counts


@dataclass(frozen=True)
class RawCosts:
    """A rule's formula, before column weights and ignored cells.

    `per_row` is (k,): what a row pays once in each cluster. `details` are for the estimator.
    `terms` are the same costs in parts, from a rule whose weights rounding would lose.
    """

    costs: HostArray
    penalty: float = 0.0
    per_row: HostArray | None = None
    details: dict[str, HostArray] = field(default_factory=dict)
    terms: CostTerms | None = None


@dataclass(frozen=True, kw_only=True)
class Rule(ABC):
    fuzziness: float = 1.0
    softmax: ClassVar[bool] = False

    @abstractmethod
    def raw_costs(self, counts: Counts) -> RawCosts: ...

    def table(self, counts: Counts) -> CostTable:
        raw = self.raw_costs(counts)
        costs = raw.costs * counts.marginals.slot_weights
        if raw.per_row is not None:
            # Every row holds exactly one slot of the first column.
            costs[:, : counts.layout.widths[0]] += raw.per_row[:, None]
        penalty, centres = float(raw.penalty), counts.centres
        terms = raw.terms and raw.terms.times(counts.marginals.slot_weights)
        return CostTable(costs, penalty, self.fuzziness, self.softmax, centres, raw.details, terms)

    def annealed(self) -> Sequence[Self]:
        """Stages that approach this rule from a strong separation, if it has such a term."""
        return ()


@dataclass(frozen=True, kw_only=True)
class SeparatingRule(Rule):
    """A rule with the between-cluster term of Bai and Liang, whose weight is γ."""

    separation: float = 0.0

    def lazy(self, separations: Sequence[float]) -> Sequence[Self]:
        return [replace(self, separation=float(separation)) for separation in separations]

    def annealed(self) -> Sequence[Self]:
        tenths = range(round(10 * self.highest_separation()), 0, -1)
        return self.lazy([*(t / 10 for t in tenths if t / 10 > self.separation), self.separation])

    def highest_separation(self) -> float:
        return 0.9 if self.fuzziness == 1 else 1.0


def x_log_x(values: HostArray) -> HostArray:
    return values * np.log(np.where(values > 0, values, 1.0))
