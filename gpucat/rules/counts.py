"""What a rule is given: counts per cluster, and a few facts about the whole table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.cost_table import Totals, exactly_summable
from gpucat.renamed import HasRenamedFields, old_names


@dataclass(frozen=True, eq=False)
class Marginals:
    """The whole table: (Q,) `counts`, the slots that are `ignored`, and (m,) `column_weights`.

    `gamma`, the weight of a mismatch beside numbers, is already a factor of those weights.
    `row_weight` is how much weight counts as one observation, where evidence is weighed.
    `unanswered` is the weight of the rows whose every cell is ignored, if a likelihood needs it.
    """

    layout: Layout
    counts: HostArray
    ignored: HostArray
    column_weights: HostArray
    gamma: float = 1.0
    row_weight: float = 1.0
    unanswered: float = 0.0

    @cached_property
    def weight(self) -> float:
        """n: the summed weight of all rows."""
        return float(self.counts[: self.layout.widths[0]].sum())

    @property
    def n_answered(self) -> float:
        """The n of a likelihood's criteria."""
        return self.weight - self.unanswered if self.weight > self.unanswered else self.weight

    @cached_property
    def active(self) -> HostArray:
        """The slots that can be a mode: neither ignored nor unseen."""
        active = np.ones(self.layout.n_slots, dtype=bool)
        active[self.ignored] = active[self.layout.unseen_slots] = False
        return active

    @property
    def ignores_missing(self) -> HostArray:
        """(m,) whether each column's missing cells count for nothing."""
        return np.isin(self.layout.unseen_slots - 1, self.ignored)

    @cached_property
    def shares(self) -> HostArray:
        """g: each category's share of its column."""
        counts = self.counts * self.active
        return counts / self.layout.spread(np.maximum(self.layout.total(counts), 1e-300))

    @cached_property
    def slot_weights(self) -> HostArray:
        """What each slot of a cost table is multiplied by."""
        weights = self.layout.spread(self.column_weights)
        weights[self.ignored] = 0.0
        return weights

    @cached_property
    def summable_weights(self) -> HostArray:
        return exactly_summable(self.slot_weights, self.layout)

    @cached_property
    def columns_in_play(self) -> HostArray:
        """The columns that can cost anything, or all if none can."""
        in_play = (self.column_weights > 0) & self.layout.largest(self.active)
        return in_play if in_play.any() else ~in_play

    @cached_property
    def mode(self) -> HostArray:
        return self.first_largest(self.shares)

    def first_largest(self, values: HostArray) -> HostArray:
        """(..., Q) to the (..., m) active slots with the largest values."""
        return self.layout.first_largest(np.where(self.active, values, -np.inf))

    def slots_of(self, rows: Rows) -> HostArray:
        """(r, m) slots of rows that stand for clusters. Ignored cells take the table's mode."""
        slots = self.layout.starts + rows.codes
        return np.where(self.active[slots], slots, self.mode)


@dataclass(frozen=True, eq=False)
class Counts(HasRenamedFields):
    """The totals of k clusters. A `fresh` cluster is one row so far: a start, or a new seed."""

    totals: Totals
    marginals: Marginals
    fresh: HostArray

    @classmethod
    def of_sweep(cls, totals: Totals, marginals: Marginals) -> "Counts":
        return cls(totals, marginals, np.zeros(len(totals.counts), dtype=bool))

    @classmethod
    def of_rows(cls, rows: Rows, marginals: Marginals) -> "Counts":
        moments = None
        if rows.numbers is not None:
            moments = np.stack([np.nan_to_num(rows.numbers), ~np.isnan(rows.numbers)])
        totals = Totals(marginals.layout.one_hot(marginals.slots_of(rows)), moments)
        return cls(totals, marginals, np.ones(len(rows), dtype=bool))

    def __len__(self) -> int:
        return len(self.fresh)

    def pick(self, clusters: HostArray) -> "Counts":
        moments = None if self.totals.moments is None else self.totals.moments[:, clusters]
        picked = Totals(self.totals.counts[clusters], moments)
        return Counts(picked, self.marginals, self.fresh[clusters])

    def replaced(self, clusters: HostArray, others: "Counts") -> "Counts":
        result = self.pick(np.arange(len(self)))
        result.totals.counts[clusters], result.fresh[clusters] = others.totals.counts, others.fresh
        if result.totals.moments is not None:
            result.totals.moments[:, clusters] = others.totals.moments
        return result

    @property
    def layout(self) -> Layout:
        return self.marginals.layout

    @cached_property
    def weights(self) -> HostArray:
        """(k,) the weight of each cluster's rows."""
        return self.totals.counts[:, : self.layout.widths[0]].sum(axis=1)

    @cached_property
    def values(self) -> HostArray:
        """C: (k, Q) counts, without those that are ignored."""
        counts = self.totals.counts
        return counts * self.marginals.active if len(self.marginals.ignored) else counts

    @cached_property
    def sizes(self) -> HostArray:
        """(k, m), since a column's ignored cells count for nothing."""
        return self.layout.total(self.values)

    @cached_property
    def frequencies(self) -> HostArray:
        """f: (k, Q). Where a cluster has no cell of a column, those of the whole table."""
        sizes = self.layout.spread(self.sizes)
        if self.sizes.all():
            return self.values / sizes
        return np.where(
            sizes > 0, self.values / np.where(sizes > 0, sizes, 1), self.marginals.shares
        )

    @cached_property
    def centres(self) -> HostArray | None:
        """(k, p) means of the number columns; with no cell, the table's mean, which is 0."""
        if self.totals.moments is None:
            return None
        sums, weights = self.totals.moments
        return sums / np.where(weights > 0, weights, 1)

    def modes(self, separation: float = 0.0) -> "Modes":
        scores = self.frequencies
        if separation:
            scores = scores - np.where(self.fresh, 0, separation)[:, None] * self.marginals.shares
        return Modes(self, self.marginals.first_largest(scores))


@dataclass(frozen=True, eq=False)
class Modes:
    """z as (k, m) slots, and the quantities that the papers read off at the mode."""

    counts: Counts
    slots: HostArray

    @property
    def one_hot(self) -> HostArray:
        return self.counts.layout.one_hot(self.slots)

    @property
    def hit(self) -> HostArray:
        return np.take_along_axis(self.counts.values, self.slots, axis=1)

    @property
    def miss(self) -> HostArray:
        return self.counts.sizes - self.hit

    @property
    def frequency(self) -> HostArray:
        return np.take_along_axis(self.counts.frequencies, self.slots, axis=1)

    @property
    def overall_share(self) -> HostArray:
        """gz."""
        return self.counts.marginals.shares[self.slots]


def explained_share(crossed: HostArray) -> float:
    """Goodman and Kruskal's τ: the share of the columns' Gini impurity that the row removes."""
    joint = crossed[crossed.sum(axis=1) > 0] / crossed.sum()
    overall = joint.sum(axis=0)
    within = (joint * (1 - joint / joint.sum(axis=1, keepdims=True))).sum()
    impurity = (overall * (1 - overall)).sum()
    return float(1 - within / impurity) if impurity > 1e-12 else 0.0


__getattr__ = old_names(__name__)
