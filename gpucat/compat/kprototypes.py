"""The counterpart of `kmodes.kprototypes`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.compat.drop_in import DropIn, name_of
from gpucat.compat.layout import Layout, by_position
from gpucat.compat.slow_path import Dissimilarity, Measure
from gpucat.compat.util.dissim import euclidean_dissim, matching_dissim
from gpucat.estimators import prototypes
from gpucat.estimators.base import Clusterer
from gpucat.model.prototypes import KPrototypesMethod
from gpucat.rules.representatives import NgRule
from gpucat.rules.rule import Rule

__all__ = ["KPrototypes"]


class _NgMethod(KPrototypesMethod):
    def stages(self, k: int) -> Sequence[Rule]:
        return [NgRule()]


class _NgPrototypes(prototypes.KPrototypes):
    _method_class = _NgMethod


_RULES: dict[str | None, type[prototypes.KPrototypes]] = {
    "matching_dissim": prototypes.KPrototypes,
    "ng_dissim": _NgPrototypes,
}


@dataclass(repr=False, eq=False)
class KPrototypes(DropIn):
    """k-prototypes with the interface of `kmodes.kprototypes.KPrototypes`; see docs/kmodes.md.

    Numbers are not scaled. A fit replaces `gamma=None` with half their mean standard deviation.
    `cluster_centroids_`, and an `init` of two arrays, hold the numbers first and then the
    categories, in the order of `categorical`.
    """

    n_clusters: int = 8
    max_iter: int = 100
    num_dissim: Dissimilarity = euclidean_dissim
    cat_dissim: Dissimilarity = matching_dissim
    init: Any = "Cao"
    n_init: int = 10
    gamma: float | None = None
    verbose: int = 0
    random_state: Any = None
    n_jobs: int | None = 1

    def fit(
        self, X: Any, y: Any = None, categorical: Any = None, sample_weight: Any = None
    ) -> Self:
        """Cluster an array or a data frame whose columns at `categorical` hold categories."""
        X = by_position(X)
        layout = Layout.mixed(categorical, X.shape[1])
        X = layout.parsed(X)
        numbers = np.ma.masked_invalid(layout.numbers_of(X))
        gamma = numbers.std(axis=0).filled(0).mean() / 2 if self.gamma is None else self.gamma
        self._gamma = checks.number("gamma", gamma, 0, others=", or None")
        self._fit(X, layout, sample_weight)
        self.gamma = gamma
        return self

    def predict(self, X: Any, categorical: Any = None, **kwargs: Any) -> HostArray:
        """The cluster of each row. `categorical` is the fit's unless it is given."""
        return self._predict(X, categorical)

    def _native(self, layout: Layout, **params: Any) -> Clusterer:
        kind = _RULES.get(name_of("cat_dissim", self.cat_dissim), prototypes.KPrototypes)
        return kind(categorical=layout.categorical, gamma=self._gamma, scale=False, **params)

    def _slow_measure(self) -> Measure | None:
        for_numbers = name_of("num_dissim", self.num_dissim)
        if name_of("cat_dissim", self.cat_dissim) in _RULES and for_numbers == "euclidean_dissim":
            return None
        return Measure(self.num_dissim, self.cat_dissim, self._gamma)
