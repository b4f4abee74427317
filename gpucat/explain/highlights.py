"""Where a cluster differs most from the rest, in columns that did not shape it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpucat.explain.description import Crosstab
from gpucat.explain.traits import GAP_PER_SHARE

_LEAST_EXCESS = 0.05  # a smaller one may be real, but says little of a cluster


@dataclass(frozen=True)
class Highlight:
    """One cell of a crosstab: a category that the cluster has more of, or its mean."""

    crosstab: Crosstab
    label: int
    index: int
    strength: float

    @property
    def is_higher(self) -> bool:
        return bool(self.crosstab.directions[self.label, self.index] > 0)

    @property
    def figures(self) -> tuple[str, str]:
        """As text: the cluster's value, and that of all rows."""
        own, overall = self.crosstab.values[self.label], self.crosstab.overall
        return self.crosstab.figure(own[self.index]), self.crosstab.figure(overall[self.index])


def highlights(crosstabs: Iterable[Crosstab], label: int, most: int) -> list[Highlight]:
    """The largest differences beyond chance, at most one for each column."""
    found = sorted((_largest(own, label) for own in crosstabs), key=lambda one: -one.strength)
    return [one for one in found[:most] if one.strength >= _LEAST_EXCESS]


def _largest(crosstab: Crosstab, label: int) -> Highlight:
    is_sure = (crosstab.directions[label] != 0) & ~crosstab.is_thin[label]
    gaps = np.where(is_sure, crosstab.values[label] - crosstab.overall, 0)
    if crosstab.is_number:
        gaps = np.abs(gaps) / (GAP_PER_SHARE * crosstab.deviation or np.inf)
    return Highlight(crosstab, label, int(gaps.argmax()), float(gaps.max()))
