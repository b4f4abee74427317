"""Clustering by a Python function, called once per row, for what no cost table can express."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpucat.arrays import HostArray
from gpucat.errors import InputError
from gpucat.progress import report

Dissimilarity = Callable[..., HostArray]


@dataclass(frozen=True)
class Points:
    """Rows or centroids. k-modes has numbers of width 0."""

    numbers: HostArray
    codes: HostArray


@dataclass(frozen=True)
class Measure:
    """num_dissim + gamma * cat_dissim, called with the arguments that kmodes gives them."""

    num_dissim: Dissimilarity
    cat_dissim: Dissimilarity
    gamma: float

    def nearest(
        self, rows: Points, centroids: Points, members: HostArray | None = None
    ) -> tuple[HostArray, HostArray]:
        """Each row's cluster, and its cost there."""
        labels, costs = np.empty(len(rows.codes), np.intp), np.empty(len(rows.codes))
        k = len(centroids.codes)
        for row, (numbers, codes) in enumerate(zip(rows.numbers, rows.codes, strict=True)):
            found = self.cat_dissim(centroids.codes, codes, X=rows.codes, membship=members)
            each = self.gamma * _checked("cat_dissim", found, k, row)
            if len(numbers):
                each += _checked("num_dissim", self.num_dissim(centroids.numbers, numbers), k, row)
            labels[row], costs[row] = each.argmin(), each.min()
        return labels, costs


@dataclass(frozen=True)
class Descent:
    centroids: Points
    labels: HostArray
    history: list[float]


def descend(
    measure: Measure, rows: Points, weights: HostArray, start: Points, max_iter: int
) -> Descent:
    """Means and modes need not lower an arbitrary function, so a step that fails is undone."""
    centroids, kept = start, None
    labels, costs = measure.nearest(rows, start)
    history: list[float] = []
    for _ in range(max_iter + 1):
        centroids, members = updated(centroids, rows, weights, labels, costs)
        labels, costs = measure.nearest(rows, centroids, members)
        cost = float(costs @ weights)
        report(f"Iteration {len(history)}: cost {cost:,.6g}")
        if kept is not None and cost >= history[-1]:
            return replace(kept, history=[*history, history[-1]])
        history.append(cost)
        kept = Descent(centroids, labels, history)
    assert kept is not None
    return kept


def updated(
    centroids: Points, rows: Points, weights: HostArray, labels: HostArray, costs: HostArray
) -> tuple[Points, HostArray]:
    """Each cluster's means and modes, and the flags of the rows that they were taken from."""
    members = _members(labels, costs, weights, len(centroids.codes))
    return _centroids(rows, members * weights, centroids), members


def _members(labels: HostArray, costs: HostArray, weights: HostArray, k: int) -> HostArray:
    """(k, n) flags, with the costliest rows handed to the clusters that have none."""
    empty = np.flatnonzero(np.bincount(labels, weights, k) == 0)
    labels = labels.copy()
    labels[np.argsort(-costs * weights, kind="stable")[: len(empty)]] = empty
    return labels == np.arange(k)[:, None]


def _centroids(rows: Points, shares: HostArray, before: Points) -> Points:
    numbers, codes = before.numbers.copy(), before.codes.copy()
    for cluster in np.flatnonzero(shares.any(axis=1)):
        numbers[cluster] = shares[cluster] @ rows.numbers / shares[cluster].sum()
        codes[cluster] = [np.bincount(column, shares[cluster]).argmax() for column in rows.codes.T]
    return Points(numbers, codes)


def _checked(name: str, found: HostArray, k: int, row: int) -> HostArray:
    costs = np.asarray(found, dtype=np.float64)
    if costs.shape != (k,) or np.isnan(costs).any():
        raise InputError(
            f"{name} gave {found!r} for row {row}. It must give a number for each of the {k} "
            "centroids, and no NaN."
        )
    return costs
