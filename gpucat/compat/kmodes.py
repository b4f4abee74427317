"""The counterpart of `kmodes.kmodes`."""

from dataclasses import dataclass
from typing import Any, Self

from gpucat.arrays import HostArray
from gpucat.compat.docstrings import with_shared_text
from gpucat.compat.drop_in import DropIn, name_of
from gpucat.compat.layout import Layout, by_position
from gpucat.compat.slow_path import Dissimilarity, Measure
from gpucat.compat.start_count import StartCount
from gpucat.compat.util.dissim import euclidean_dissim, matching_dissim
from gpucat.estimators import modes
from gpucat.estimators.base import Clusterer
from gpucat.estimators.representatives import PModes

__all__ = ["KModes"]

_RULES: dict[str | None, type[Clusterer]] = {"matching_dissim": modes.KModes, "ng_dissim": PModes}


@with_shared_text
@dataclass(repr=False, eq=False)
class KModes(DropIn):
    """k-modes with the arguments and attributes of `kmodes.kmodes.KModes`; see docs/kmodes.md.

    Parameters
    ----------
    {size}
    {cat_dissim}
    init : {"Cao", "Huang", "random"} or (k, m) array, default="Cao"
        The start. "Cao" runs gpucat's search, with the same result each time. An array holds
        codes, each a value's rank in its sorted column. One that the table lacks matches no row.
    n_init : int, default=10
        How many "Huang" or "random" starts to try. With any other start the attribute reads 1.
    {running}

    Attributes
    ----------
    cluster_centroids_ : (k, m) array
        Each cluster's mode, in the table's own values.
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> float(KModes(n_clusters=2).fit(rows).cost_)
    4.0
    """

    n_clusters: int = 8
    max_iter: int = 100
    cat_dissim: Dissimilarity = matching_dissim
    init: Any = "Cao"
    n_init: StartCount = StartCount(runs_once=["cao"])  # noqa: RUF009
    verbose: int = 0
    random_state: Any = None
    n_jobs: int | None = 1

    @with_shared_text
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **kwargs: Any) -> Self:
        """Cluster the rows of a table.

        Parameters
        ----------
        {X and y}
        {sample_weight}
        **kwargs
            Ignored, as in kmodes.

        Returns
        -------
        self
        """
        X = by_position(X)
        return self._fit(X, Layout([], range(X.shape[1])), sample_weight)

    @with_shared_text
    def predict(self, X: Any, **kwargs: Any) -> HostArray:
        """Give each row's cluster.

        Parameters
        ----------
        {new rows}
        **kwargs
            Ignored, as in kmodes.

        Returns
        -------
        (n,) array
            Of the same type as `labels_`.
        """
        return self._predict(X)

    def _native(self, layout: Layout, **params: Any) -> Clusterer:
        return _RULES.get(name_of("cat_dissim", self.cat_dissim), modes.KModes)(**params)

    def _slow_measure(self) -> Measure | None:
        is_fast = name_of("cat_dissim", self.cat_dissim) in _RULES
        return None if is_fast else Measure(euclidean_dissim, self.cat_dissim, gamma=1.0)
