"""Correspondence analysis of the clusters' counts, with rows and categories placed on its axes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.traits import title_of, top_means, top_traits
from gpucat.model.model import Model
from gpucat.model.sample import LabelledSample, draw_labelled_sample
from gpucat.model.weighing import weights_like_the_fits
from gpucat.readers.table import Table
from gpucat.text import category_name

_SAMPLE_ROWS = 4000
_MOST_LANDMARKS, _MOST_PER_CLUSTER = 20, 4
_LEAST_GAP = 0.3  # in standard deviations
_NO_INERTIA = 1e-12
_POWER_STEPS = 40


@dataclass(frozen=True, eq=False)
class Landmark:
    """A category that marks a cluster. Its (2,) `place` is the mean of the rows that hold it."""

    cluster: int
    title: str
    answer: str
    place: HostArray


@dataclass(frozen=True, eq=False)
class CorrespondenceMap:
    """(k, 2) `clusters`, and the (r, 2) `rows` of a sample with their weights and labels.

    `shares` has each axis's part of the inertia between clusters. Two clusters differ along one
    axis only; the other then has None, and is that along which the rows differ most otherwise.
    """

    clusters: HostArray
    rows: HostArray
    weights: HostArray
    labels: HostArray
    landmarks: list[Landmark]
    shares: tuple[float | None, ...]


class _Space:
    """A coordinate for each slot, at chi-square distances, and one for each standardised number.

    The table's mean is the origin, and a cell that is ignored or unseen lies there.
    """

    def __init__(self, model: Model, sample: LabelledSample) -> None:
        codebook, self._members = model.codebook, model.run.members
        layout, values = codebook.layout, self._members.values.sum(axis=0)
        is_used = layout.spread(self._members.marginals.column_weights > 0)
        self._layout = layout
        self._shares = values * is_used / layout.spread(np.maximum(layout.total(values), 1e-300))
        deviations = np.array([n.deviation / n.scale or np.inf for n in codebook.numeric])
        roots = np.sqrt(np.where(self._shares > 0, self._shares, np.inf))
        self._stretches = 1 / np.append(roots, deviations) / np.sqrt(len(codebook.used))
        self._slots = layout.starts + sample.rows.codes
        numbers = sample.rows.numbers
        self._numbers = (
            np.zeros((len(self._slots), 0)) if numbers is None else np.nan_to_num(numbers)
        )

    def centres(self) -> HostArray:
        members = self._members
        moments = members.totals.moments
        sums = np.zeros((len(members), 0)) if moments is None else moments[0]
        sizes = np.where(members.weights > 0, members.weights, 1)
        return self._centred(members.values, sums) / sizes[:, None]

    def project(self, axis: HostArray) -> HostArray:
        """Each row's place along an axis that is made of centred points."""
        scores, n_slots = axis * self._stretches, self._layout.n_slots
        return scores[self._slots].sum(axis=1) + self._numbers @ scores[n_slots:]

    def sum_of_rows(self, weights: HostArray) -> HostArray:
        each = np.repeat(weights, self._slots.shape[1])
        counts = np.bincount(self._slots.ravel(), each, self._layout.n_slots)
        return self._centred(counts * (self._shares > 0), weights @ self._numbers)

    def _centred(self, counts: HostArray, sums: HostArray) -> HostArray:
        expected = self._shares * self._layout.spread(self._layout.total(counts))
        return np.concat([counts - expected, sums], axis=-1) * self._stretches


def correspondence_map(model: Model, table: Table) -> CorrespondenceMap:
    """The axes come from the fit's counts. The table only gives rows to place on them."""
    weights = weights_like_the_fits(model, table, None)
    sample = draw_labelled_sample(model, table, weights, _SAMPLE_ROWS)
    space, sizes = _Space(model, sample), model.run.members.weights
    centres = space.centres()
    _, values, directions = np.linalg.svd(
        centres * np.sqrt(sizes / sizes.sum())[:, None], full_matrices=False
    )
    inertias = values[values**2 > _NO_INERTIA] ** 2
    axes = list(directions[: min(len(inertias), 2)])
    shares = (*(inertias[:2] / inertias.sum()).tolist(), None, None)[:2]
    while len(axes) < 2:
        axes.append(_widest_other_axis(space, sample.weights, axes))
    # An axis has no direction of its own, so the same clusters must choose one.
    axes = [-axis if (centres @ axis)[sizes.argmax()] > 0 else axis for axis in axes]
    rows = np.column_stack([space.project(axis) for axis in axes])
    landmarks = [
        Landmark(cluster, title, answer, np.average(rows[held], 0, sample.weights[held]))
        for cluster, title, answer, held in _telling(model, sample)
        if held.any()
    ]
    clusters = centres @ np.transpose(axes)
    return CorrespondenceMap(clusters, rows, sample.weights, sample.labels, landmarks, shares)


def _widest_other_axis(space: _Space, weights: HostArray, known: list[HostArray]) -> HostArray:
    """By power iteration. It is zero if the rows differ along the known axes alone."""
    places, weights = np.random.default_rng(0).normal(size=len(weights)), weights / weights.sum()
    for _ in range(_POWER_STEPS):
        axis = space.sum_of_rows(weights * places)
        for other in known:
            axis -= (axis @ other) * other
        if (length := np.linalg.norm(axis)) < _NO_INERTIA:
            return np.zeros_like(axis)
        axis /= length
        places = space.project(axis)
    return axis


def _telling(model: Model, sample: LabelledSample) -> Iterator[tuple[int, str, str, HostArray]]:
    """For each cluster's few best traits: its number, a title, an answer, and who gave that."""
    breakdown, codebook, k = Breakdown.of(model), model.codebook, model.n_clusters
    most = int(np.clip(_MOST_LANDMARKS // k, 1, _MOST_PER_CLUSTER))
    categories = [column for column in breakdown.columns if isinstance(column, Categories)]
    numbers = [column for column in breakdown.columns if isinstance(column, Numbers)]
    places = {c.name: j for j, c in enumerate(categories)}
    places |= {c.name: j for j, c in enumerate(numbers)}
    all_traits = top_traits(categories, breakdown.sizes, most, varied=True)
    all_means = top_means(numbers, k, max(most // 2, 1) if categories else most)
    for cluster, (traits, means) in enumerate(zip(all_traits, all_means, strict=True)):
        strong = [mean for mean in means if abs(mean.gap) >= _LEAST_GAP]
        for trait in traits[: most - len(strong)]:
            column = codebook.categorical[j := places[trait.column]]
            values = column.values.tolist()
            code = values.index(trait.category) if trait.category in values else len(values)
            held = sample.rows.codes[:, j] == code
            yield cluster, title_of(trait), category_name(trait.category), held
        for mean in strong:
            assert sample.rows.numbers is not None
            held = sample.rows.numbers[:, places[mean.column]] * mean.gap > 0
            yield cluster, title_of(mean), f"{'above' if mean.gap > 0 else 'below'} average", held
