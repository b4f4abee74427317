"""Each column of a fit, broken down by cluster. Every explanation starts from these."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.columns import BinnedColumn, OptionColumn, TickBoxColumn
from gpucat.explain.wording import Wording, used_wordings
from gpucat.model.model import Model
from gpucat.readers.values import is_missing
from gpucat.rules.counts import Counts


@dataclass(frozen=True, eq=False)
class Categories:
    """`counts` is (k, len(values)). Ignored cells are in neither. `title` adds the wording.

    The first `n_levels` values are a scale or bins, from the lowest to the highest. Those of a tick
    box, or of one option among several in a cell, are no and yes.
    """

    name: str
    values: HostArray
    counts: HostArray
    title: str = ""
    n_levels: int = 0
    is_binned: bool = False
    wording: Wording = field(default_factory=Wording)
    is_tick_box: bool = False

    def category(self, index: int) -> Any:
        return python_value(self.values[index])

    @cached_property
    def cells(self) -> HostArray:
        """(k,) the weight of the rows that the shares rest on."""
        return self.counts.sum(axis=1)

    @cached_property
    def overall(self) -> HostArray:
        return self.counts.sum(axis=0) / (self.counts.sum() or 1)

    @cached_property
    def shares(self) -> HostArray:
        """(k, q). NaN for a cluster with no cell in this column."""
        return self.counts / np.where(self.cells > 0, self.cells, np.nan)[:, None]


@dataclass(frozen=True, eq=False)
class Numbers:
    """(k,) `means` in the user's units, over `cells` known values each, or NaN with none."""

    name: str
    means: HostArray
    cells: HostArray
    deviation: float
    title: str = ""
    wording: Wording = field(default_factory=Wording)

    @property
    def overall(self) -> float:
        return float(np.nansum(self.means * (self.cells / (self.cells.sum() or 1))))

    @property
    def gaps(self) -> HostArray:
        """How many standard deviations each cluster's mean lies above the table's."""
        return (self.means - self.overall) / (self.deviation or np.inf)


@dataclass(frozen=True, eq=False)
class Breakdown:
    """`columns` are those used, in the table's order. `sizes` is the clusters' weighted rows."""

    columns: list[Categories | Numbers]
    sizes: HostArray

    @classmethod
    def of(cls, model: Model, members: Counts | None = None) -> "Breakdown":
        """Of the rows by their labels, unless other counts are given."""
        codebook, members = model.codebook, members or model.run.members
        found: dict[int, Categories | Numbers] = {}
        wordings = dict(zip(map(id, codebook.used), used_wordings(codebook), strict=True))
        parts = codebook.layout.split(members.values)
        for column, values, part in zip(
            codebook.categorical, model.categories(), parts, strict=False
        ):
            scale, title = codebook.order_of(column), codebook.title_of(column)
            order = np.append(scale, np.delete(np.arange(len(values)), scale))
            found[id(column)] = Categories(
                column.name, values[order], part[:, order], title, len(scale),
                isinstance(column, BinnedColumn), wordings[id(column)],
                isinstance(column, TickBoxColumn | OptionColumn),
            )  # fmt: skip
        for j, number in enumerate(codebook.numeric):
            assert members.totals.moments is not None
            sums, cells = members.totals.moments[:, :, j]
            means = sums / np.where(cells > 0, cells, np.nan) * number.scale + number.mean
            title, wording = codebook.title_of(number), wordings[id(number)]
            found[id(number)] = Numbers(number.name, means, cells, number.deviation, title, wording)
        return cls([found[id(column)] for column in codebook.used], members.weights)


def python_value(value: Any) -> Any:
    """A category as Python holds it, and None for the missing one."""
    if is_missing(value):
        return None
    # `item` would turn nanosecond times into bare integers, and float32 0.1 into 0.10000000149.
    exact = np.integer | np.bool_ | np.str_ | np.bytes_ | np.float64
    convert = isinstance(value, exact) and not isinstance(value, np.timedelta64)
    return value.item() if convert else value
