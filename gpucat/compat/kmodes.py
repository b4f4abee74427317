"""The counterpart of `kmodes.kmodes`."""

from dataclasses import dataclass
from typing import Any, Self

from gpucat.arrays import HostArray
from gpucat.compat.drop_in import DropIn, name_of
from gpucat.compat.layout import Layout, by_position
from gpucat.compat.slow_path import Dissimilarity, Measure
from gpucat.compat.util.dissim import euclidean_dissim, matching_dissim
from gpucat.estimators import modes
from gpucat.estimators.base import Clusterer
from gpucat.estimators.representatives import PModes

__all__ = ["KModes"]

_RULES: dict[str | None, type[Clusterer]] = {"matching_dissim": modes.KModes, "ng_dissim": PModes}


@dataclass(repr=False, eq=False)
class KModes(DropIn):
    """k-modes with the arguments and attributes of `kmodes.kmodes.KModes`; see docs/kmodes.md.

    `init` is "Cao", "Huang", "random" or a (k, m) array of codes, each a value's rank in its
    sorted column. A fit sets `cluster_centroids_`, `labels_`, `cost_`, `n_iter_` and
    `epoch_costs_`.
    """

    n_clusters: int = 8
    max_iter: int = 100
    cat_dissim: Dissimilarity = matching_dissim
    init: Any = "Cao"
    n_init: int = 10
    verbose: int = 0
    random_state: Any = None
    n_jobs: int | None = 1

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **kwargs: Any) -> Self:
        """Cluster an array or a data frame. As in kmodes, `y` and other keywords are ignored."""
        X = by_position(X)
        return self._fit(X, Layout([], range(X.shape[1])), sample_weight)

    def predict(self, X: Any, **kwargs: Any) -> HostArray:
        """The cluster of each row. Columns are matched by position."""
        return self._predict(X)

    def _native(self, layout: Layout, **params: Any) -> Clusterer:
        return _RULES.get(name_of("cat_dissim", self.cat_dissim), modes.KModes)(**params)

    def _slow_measure(self) -> Measure | None:
        is_fast = name_of("cat_dissim", self.cat_dissim) in _RULES
        return None if is_fast else Measure(euclidean_dissim, self.cat_dissim, gamma=1.0)
