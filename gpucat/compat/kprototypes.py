"""The counterpart of `kmodes.kprototypes`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.compat.docstrings import with_shared_text
from gpucat.compat.drop_in import DropIn, name_of
from gpucat.compat.encoding import encode_features
from gpucat.compat.layout import Layout, by_position
from gpucat.compat.slow_path import Dissimilarity, Measure
from gpucat.compat.start_count import StartCount
from gpucat.compat.util.dissim import euclidean_dissim, matching_dissim
from gpucat.errors import InputError
from gpucat.estimators import prototypes
from gpucat.estimators.base import Clusterer
from gpucat.model.prototypes import KPrototypesMethod
from gpucat.rules.representatives import NgRule
from gpucat.rules.rule import Rule
from gpucat.text import counted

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


@with_shared_text
@dataclass(repr=False, eq=False)
class KPrototypes(DropIn):
    """k-prototypes with the interface of `kmodes.kprototypes.KPrototypes`; see docs/kmodes.md.

    A row costs `num_dissim + gamma * cat_dissim`. Numbers are not scaled.

    Parameters
    ----------
    {size}
    num_dissim : callable, default=euclidean_dissim
        As `cat_dissim`, for the numbers. Only the default is fast.
    {cat_dissim}
    init : {"Cao", "Huang", "random"} or list of two arrays, default="Cao"
        The start. "Cao" runs gpucat's search. The arrays hold k rows of numbers, and k rows of
        codes in the order of `categorical`. A code is a value's rank in its sorted column.
    n_init : int, default=10
        How many starts, or rounds of the search, to try. With arrays the attribute reads 1.
    gamma : float, optional
        The weight of the categories. A fit replaces None with half the numbers' mean standard
        deviation, and a later fit keeps that value.
    {running}

    Attributes
    ----------
    cluster_centroids_ : (k, m) array
        Each cluster's means, and then its modes in the order of `categorical`.
    {attributes}

    Examples
    --------
    >>> X = np.array([["free", 20], ["free", 24], ["pro", 50], ["pro", 54]], dtype=object)
    >>> model = KPrototypes(n_clusters=2, gamma=1.0, random_state=0).fit(X, categorical=[0])
    >>> round(model.cost_)
    16
    """

    n_clusters: int = 8
    max_iter: int = 100
    num_dissim: Dissimilarity = euclidean_dissim
    cat_dissim: Dissimilarity = matching_dissim
    init: Any = "Cao"
    n_init: StartCount = StartCount()  # noqa: RUF009
    gamma: float | None = None
    verbose: int = 0
    random_state: Any = None
    n_jobs: int | None = 1

    @with_shared_text
    def fit(
        self, X: Any, y: Any = None, categorical: Any = None, sample_weight: Any = None
    ) -> Self:
        """Cluster the rows of a table of numbers and categories.

        Parameters
        ----------
        {X and y}
        categorical : int or sequence of int
            The positions of the category columns. It is required, and must leave a number column.
        {sample_weight}

        Returns
        -------
        self
        """
        X = by_position(X)
        layout = Layout.mixed(categorical, X.shape[1])
        X = layout.parsed(X)
        numbers = np.ma.masked_invalid(layout.numbers_of(X))
        gamma = numbers.std(axis=0).filled(0).mean() / 2 if self.gamma is None else self.gamma
        self._gamma = checks.number("gamma", gamma, 0, others=", or None")
        self._fit(X, layout, sample_weight)
        self.gamma = gamma
        return self

    @with_shared_text
    def predict(self, X: Any, categorical: Any = None, **kwargs: Any) -> HostArray:
        """Give each row's cluster.

        Parameters
        ----------
        {new rows}
        categorical : int or sequence of int, optional
            As for `fit`. By default, that of the fit.
        **kwargs
            Ignored, as in kmodes.

        Returns
        -------
        (n,) array
            Of the same type as `labels_`.
        """
        return self._predict(X, categorical)

    def _start(self, X: Any, layout: Layout, weights: HostArray) -> dict[str, Any]:
        start = super()._start(X, layout, weights)
        if self._gamma == 0:
            _check_numbers_suffice(X, layout, self.n_clusters)
        return start

    def _native(self, layout: Layout, **params: Any) -> Clusterer:
        kind = _RULES.get(name_of("cat_dissim", self.cat_dissim), prototypes.KPrototypes)
        return kind(categorical=layout.categorical, gamma=self._gamma, scale=False, **params)

    def _slow_measure(self) -> Measure | None:
        for_numbers = name_of("num_dissim", self.num_dissim)
        if name_of("cat_dissim", self.cat_dissim) in _RULES and for_numbers == "euclidean_dissim":
            return None
        return Measure(self.num_dissim, self.cat_dissim, self._gamma)


def _check_numbers_suffice(X: Any, layout: Layout, k: int) -> None:
    """With a gamma of 0, no start can part rows that differ only in their categories."""
    numbers = np.nan_to_num(layout.numbers_of(X), nan=np.inf)  # so that gaps equal each other
    if (n_distinct := len(np.unique(numbers, axis=0))) >= k:
        return
    codes, _ = encode_features(layout.categories_of(X))
    if n_distinct < len(np.unique(np.hstack([numbers, codes]), axis=0)):
        raise InputError(
            f"No start can fill {k} clusters: gamma is 0, so only the numbers count, and they "
            f"have only {counted(n_distinct, 'distinct row')}. Give a gamma above 0."
        )
