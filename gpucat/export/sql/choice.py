"""From a row's codes to its cheapest cluster, in whole numbers, so that ties are `predict`'s."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.layout import Layout
from gpucat.export.sql.steps import Steps, case, total
from gpucat.kernels.cost_table import ROW_SUM_BITS, TIE, CostTable


@dataclass(frozen=True, eq=False)
class Points:
    """(r, Q) whole numbers, whose sums over a row's slots are each worth `unit`."""

    values: HostArray
    unit: float

    @classmethod
    def of(cls, table: CostTable, layout: Layout) -> "Points":
        """The rounded table, on the coarsest grid that holds it."""
        costs = table.rounded(layout)
        exponent = int(np.frexp(np.abs(costs).max())[1]) - ROW_SUM_BITS - 1
        values = np.ldexp(costs, -exponent).astype(np.int64)
        used = int(np.bitwise_or.reduce(values, axis=None))
        spare = max((used & -used).bit_length() - 1, 0)
        return cls(values >> spare, float(np.ldexp(1.0, exponent + spare)))


def distances(steps: Steps, numbers: Sequence[str], centre: HostArray) -> list[str]:
    """A missing number costs nothing."""
    gaps = [f"({n} - {steps.dialect.real(c)})" for n, c in zip(numbers, centre, strict=True)]
    return [f"coalesce({gap} * {gap}, 0)" for gap in gaps]


def cheapest(steps: Steps, points: Sequence[str], unit: float, squares: Sequence[str]) -> str:
    """As `memberships.cheapest`: the lowest cluster among those that tie."""
    sql = steps.dialect
    costs = [sql.as_real(own) for own in points]
    if squares:
        pairs = zip(costs, squares, strict=True)
        costs = [total([f"{cost} * {sql.real(unit)}", square]) for cost, square in pairs]
    costs = [steps.let("cost", cost) for cost in costs]
    lowest = steps.let("lowest", sql.least(costs))
    limit = steps.let("tied", f"{lowest} + abs({lowest}) / {round(1 / TIE)}")
    return case((f"{cost} <= {limit}", label) for label, cost in enumerate(costs))
