"""What goes into a sweep, and what comes out."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from threading import RLock
from typing import Any, TypeVar

import numpy as np

from gpucat.arrays import HostArray, on_grid
from gpucat.codebook.layout import Layout
from gpucat.kernels.cost_terms import CostTerms

Derived = TypeVar("Derived")

ROW_SUM_BITS = 45
TIE = 2.0**-30
"""A cluster ties with the cheapest when its cost is within this share of it."""
UNDERFLOW = 1e-250
"""A cost below this may have lost digits before it was rounded."""


def exactly_summable(values: HostArray, layout: Layout) -> HostArray:
    """Round (..., Q) values so that a row's sum of them is exact in float64, in any order."""
    largest_sum = layout.largest(np.abs(values)).sum(axis=-1).max()
    return on_grid(values, largest_sum, ROW_SUM_BITS)


@dataclass(frozen=True, eq=False)
class CostTable:
    """`costs[c, q]` is what a row pays in cluster c for holding the category in slot q.

    Memberships are hard unless `fuzziness` exceeds 1 or `softmax` is set. With `centres`, a
    row also pays its numbers' squared distance to them. Kernels never read `penalty`, the part
    of the objective that no row pays, nor `details`, which a rule keeps for the estimator.

    A hard table without centres may have `terms`: the same costs, in a form that loses no small
    weight. They decide the rows that the rounded costs leave in doubt.
    """

    costs: HostArray
    penalty: float = 0.0
    fuzziness: float = 1.0
    softmax: bool = False
    centres: HostArray | None = None
    details: Mapping[str, HostArray] = field(default_factory=dict)
    terms: CostTerms | None = None
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _lock: Any = field(default_factory=RLock, init=False, repr=False)

    @property
    def n_clusters(self) -> int:
        return len(self.costs)

    @property
    def is_hard(self) -> bool:
        return self.fuzziness == 1 and not self.softmax

    def derive(self, key: Hashable, build: Callable[[], Derived]) -> Derived:
        """A kernel's own form of the table, built once for all chunks and threads."""
        with self._lock:
            if key not in self._derived:
                self._derived[key] = build()
            return self._derived[key]

    def rounded(self, layout: Layout) -> HostArray:
        return self.derive("rounded", lambda: exactly_summable(self.costs, layout))

    def rounding_error(self, layout: Layout) -> float:
        """The most that rounding can change the gap between two of a row's costs."""

        def bound() -> float:
            moved = layout.largest(np.abs(self.rounded(layout) - self.costs))
            return 2 * float(moved.sum(axis=1).max()) + UNDERFLOW

        return self.derive("rounding error", bound)

    def bare(self) -> "CostTable":
        """A copy without the kernels' forms, which a model should not keep or collect."""
        return replace(self)

    def hardened(self) -> "CostTable":
        """The same costs, with each row wholly in its cheapest cluster."""
        return self if self.is_hard else replace(self, fuzziness=1.0, softmax=False)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.costs, self.penalty, self.fuzziness, self.softmax, self.centres, self.details
        return CostTable, (*fields, self.terms)


@dataclass(frozen=True)
class Totals:
    """What a sweep adds up. Totals of any split of the rows add to those of the whole.

    `counts` is (k, Q). `moments` is (2, k, p): the sums of the number columns, and the weight
    of the cells in them. `other_cost` is the part of the objective that the counts do not
    show: squared distances, or the negative entropy of softmax memberships.
    """

    counts: HostArray
    moments: HostArray | None = None
    other_cost: float = 0.0

    def objective(self, table: CostTable) -> float:
        """Given the table that the sweep used."""
        return float((table.costs * self.counts).sum()) + table.penalty + self.other_cost

    def __add__(self, other: "Totals") -> "Totals":
        moments = None if self.moments is None else self.moments + other.moments
        return Totals(self.counts + other.counts, moments, self.other_cost + other.other_cost)
