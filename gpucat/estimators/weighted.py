"""The estimator that learns how much each column matters."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gpucat.arrays import Array
from gpucat.estimators.base import Clusterer
from gpucat.estimators.docstrings import with_shared_text
from gpucat.model.methods import WeightedKModesMethod
from gpucat.model.model import Model
from gpucat.model.options import Method


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class WeightedKModes(Clusterer):
    """k-modes with learnt column weights, for tables whose clusters differ in a few columns each.

    Parameters
    ----------
    {n_clusters}
    weighting : {"mixed", "match", "cluster", "entropy", "global"}, default="mixed"
        MWKM, NWKM, Chan's WKM, EWKM or Huang's W-k-modes.
    beta : float, default=2.0
        The exponent on the weights, above 1. A larger one evens them out.
    smoothing : float or "auto", default="auto"
        Evens out the weights of mismatches. "auto" is 1, but for "global", where it is chosen
        from the table.
    match_smoothing : float, default=1.0
        Evens out the weights of matches, for "mixed".
    separation : float, sequence of float or "anneal", default=0.0
        As for `KModes`, and only with `weighting="global"`.
    {parameters}

    Attributes
    ----------
    feature_weights_, match_weights_ : (k, m) arrays
        The weights of mismatches and of matches. Each row sums to 1, and is even if the
        weighting does not learn it.
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> WeightedKModes(2, init=[rows[0], rows[4]]).fit(rows).feature_weights_.shape
    (2, 3)
    """

    _method_class: ClassVar[type[Method]] = WeightedKModesMethod
    weighting: str = WeightedKModesMethod.weighting
    beta: float = WeightedKModesMethod.beta
    smoothing: float | str = WeightedKModesMethod.smoothing
    match_smoothing: float = WeightedKModesMethod.match_smoothing
    separation: Any = WeightedKModesMethod.separation

    def _unpack(self, model: Model, labels: Array) -> None:
        super()._unpack(model, labels)
        details, shape = model.run.table.details, self.modes_.shape
        self.feature_weights_, self.match_weights_ = (
            np.broadcast_to(details.get(name, 1 / shape[1]), shape).copy()
            for name in ("feature_weights", "match_weights")
        )
