"""What the two drop-ins share: kmodes' arguments in, its attributes out."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.compat.absent_codes import without_absent_codes
from gpucat.compat.encoding import Ranks, decoded, encode_features
from gpucat.compat.errors import (
    InputAssertionError,
    InputNotImplementedError,
    NotFittedAssertionError,
    refusing_as,
)
from gpucat.compat.layout import Layout, by_position
from gpucat.compat.slow_path import Measure, Points, descend
from gpucat.compat.start_count import StartCount
from gpucat.compat.starting_rows import starting_rows
from gpucat.compat.util import dissim
from gpucat.errors import DeviceFallbackWarning, InputError, RowCountError, warn
from gpucat.estimators.base import Clusterer
from gpucat.progress import progress_bar
from gpucat.sources.batches import check_weights
from gpucat.text import counted

# One batch run from Cao's start can end above kmodes' row-by-row run, so "Cao" gets the search.
_STARTS = {"cao": "auto", "huang": "huang", "random": "random"}


def name_of(parameter: str, function: Any) -> str | None:
    """The name of one of our dissimilarities, or of kmodes' own. None for any other."""
    if not callable(function):
        checks.refuse(parameter, function, "a function from gpucat.compat.util.dissim, or your own")
    is_named = getattr(function, "__module__", None) in (dissim.__name__, "kmodes.util.dissim")
    return function.__name__ if is_named else None


class DropIn(ClusterMixin, BaseEstimator, ABC):
    n_clusters: int
    max_iter: int
    init: Any
    n_init: StartCount
    verbose: int
    random_state: Any
    n_jobs: int | None
    _gamma = 1.0

    @abstractmethod
    def _native(self, layout: Layout, **params: Any) -> Clusterer:
        """The estimator whose rule is the nearest to the dissimilarities."""

    @abstractmethod
    def _slow_measure(self) -> Measure | None:
        """None if the native estimator's rule is exactly the dissimilarities."""

    def fit_predict(self, X: Any, y: Any = None, **kwargs: Any) -> HostArray:
        """Fit, and give each row's cluster.

        Parameters
        ----------
        X, y, **kwargs
            As for `fit`.

        Returns
        -------
        (n,) array of uint16
            Wider if there are more than 65,535 clusters.
        """
        return self.fit(X, **kwargs).labels_

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the constructor's arguments, with `n_init` as it was passed.

        Parameters
        ----------
        deep : bool, default=True
            As in scikit-learn.

        Returns
        -------
        dict
            Each argument by its name.
        """
        params = super().get_params(deep)
        # A subclass's constructor may lack it.
        return params | {"n_init": StartCount.given(self)} if "n_init" in params else params

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def _fit(self, X: Any, layout: Layout, sample_weight: Any) -> Self:
        k = checks.whole_number("n_clusters", self.n_clusters)
        if k > len(X):
            raise InputAssertionError(
                f"n_clusters={k}, but X has only {len(X)} rows. Ask for fewer."
            )
        weights = _weights(sample_weight, len(X), k)
        params = {
            "n_clusters": k,
            # The first sweep only assigns rows to the start, which kmodes does not count.
            "max_iter": checks.whole_number("max_iter", self.max_iter, 0) + 1,
            "tol": 0,
            "n_jobs": self.n_jobs,
            **self._start(X, layout, weights),
        }
        if (measure := self._slow_measure()) is None:
            model = self._native(layout, verbose=self.verbose, **params)
            model.fit(X, sample_weight=sample_weight)
            self._predictor: Any = model
            centroids, labels, history = model.modes_, model.labels_, model.cost_history_
        else:
            centroids, labels, history = self._fit_slowly(X, layout, weights, measure, params)
        self._layout, self.n_features_in_ = layout, X.shape[1]
        self.cluster_centroids_ = layout.centroids(centroids, like=X)
        self.labels_ = self._narrowed(labels)
        self.epoch_costs_ = list(history)
        self.cost_, self.n_iter_ = self.epoch_costs_[-1], len(history) - 1
        return self

    def _start(self, X: Any, layout: Layout, weights: HostArray) -> dict[str, Any]:
        n_init, seed = checks.whole_number("n_init", StartCount.given(self)), self.random_state
        if not isinstance(self.init, str):
            start = starting_rows(self.init, self.n_clusters, layout)
            codes, ranks_by_column = encode_features(layout.categories_of(X))
            rows = Points(layout.numbers_of(X), codes)
            start = without_absent_codes(start, rows, weights, self._slow_measure(), self._gamma)
            return {"init": _values(start, layout, ranks_by_column)}
        with refusing_as(InputNotImplementedError):
            name = checks.one_of("init", self.init.lower(), _STARTS, ", or give an array of codes")
        if name == "cao" and not layout.numeric:  # In kmodes this is one run, the same each time.
            return {"init": "auto", "random_state": 0}
        return {"init": _STARTS[name], "n_init": n_init, "random_state": seed}

    def _fit_slowly(
        self, X: Any, layout: Layout, weights: HostArray, measure: Measure, params: dict[str, Any]
    ) -> tuple[HostArray, HostArray, HostArray]:
        warn(
            "This dissimilarity is called in Python for every row, about as slowly as in kmodes. "
            "The fast ones are matching_dissim and ng_dissim, with euclidean_dissim for numbers.",
            DeviceFallbackWarning,
        )
        codes, ranks_by_column = encode_features(layout.categories_of(X))
        rows = Points(layout.numbers_of(X), codes)
        starts = [
            _points(start, layout, ranks_by_column)
            for start in self._starts(X, layout, weights, params)
        ]
        with progress_bar() if self.verbose else nullcontext():
            runs = (descend(measure, rows, weights, start, self.max_iter) for start in starts)
            best = min(runs, key=lambda run: run.history[-1])
        self._predictor = measure, ranks_by_column, best.centroids
        return _values(best.centroids, layout, ranks_by_column), best.labels, np.array(best.history)

    def _starts(
        self, X: Any, layout: Layout, weights: HostArray, params: dict[str, Any]
    ) -> Iterator[HostArray]:
        """For the slow path: the native fit's centroids, then the named start's own rows."""
        if not isinstance(params["init"], str):
            yield params["init"]
            return
        params = params | {"random_state": checks.generator(params["random_state"])}
        yield self._native(layout, **params).fit(X, sample_weight=weights).modes_
        names = [params["init"]] * params.get("n_init", 1)
        if params["init"] == "auto":
            names = ["cao", *["k-modes++"] * (len(names) - 1)]
        for name in names:
            unmoved = self._native(layout, **params | {"init": name, "n_init": 1, "max_iter": 1})
            with warnings.catch_warnings(action="ignore"):
                unmoved.fit(X, sample_weight=weights)
            yield unmoved.modes_

    def _predict(self, X: Any, categorical: Any = None) -> HostArray:
        if not self.__sklearn_is_fitted__():
            raise NotFittedAssertionError(
                f"This {type(self).__name__} is not fitted yet. Call fit first."
            )
        X = self._layout.parsed(self._layout.matched(by_position(X), categorical))
        if isinstance(self._predictor, Clusterer):
            return self._narrowed(self._predictor.predict(X))
        measure, ranks_by_column, centroids = self._predictor
        return self._narrowed(
            measure.nearest(_points(X, self._layout, ranks_by_column), centroids)[0]
        )

    def _narrowed(self, labels: HostArray) -> HostArray:
        fitting = np.min_scalar_type(len(self.cluster_centroids_))
        return labels.astype(np.promote_types(np.uint16, fitting))


def _weights(sample_weight: Any, n_rows: int, k: int) -> HostArray:
    if (weights := check_weights(sample_weight)) is None:
        return np.broadcast_to(1.0, n_rows)
    if len(weights) != n_rows:
        raise RowCountError(f"sample_weight must hold one number for each of the {n_rows} rows.")
    if (n_weighted := int(np.count_nonzero(weights))) < k:
        raise InputError(
            f"n_clusters={k}, but sample_weight is above 0 for only {counted(n_weighted, 'row')}. "
            "Ask for fewer clusters."
        )
    return weights


def _values(points: Points, layout: Layout, ranks_by_column: Ranks) -> HostArray:
    rows = np.hstack([points.numbers, decoded(points.codes, ranks_by_column)])
    return layout.in_table_order(rows)


def _points(X: Any, layout: Layout, ranks_by_column: Ranks) -> Points:
    return Points(
        layout.numbers_of(X), encode_features(layout.categories_of(X), ranks_by_column)[0]
    )
