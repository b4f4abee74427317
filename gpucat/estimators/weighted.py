"""The estimator that learns how much each column matters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucat import checks
from gpucat.arrays import Array
from gpucat.engine.fitting import Model
from gpucat.estimators.base import Clusterer
from gpucat.estimators.separation import separated, unseparated
from gpucat.rules import weighting
from gpucat.rules.rule import Rule

_WEIGHTINGS = ("mixed", "match", "cluster", "entropy", "global")


@dataclass(repr=False, eq=False, kw_only=True)
class WeightedKModes(Clusterer):
    """k-modes with learnt column weights, for tables whose clusters differ in a few columns each.

    `weighting` is "mixed" (MWKM), "match" (NWKM), "cluster" (Chan's WKM), "entropy" (EWKM) or
    "global" (Huang's, the only one that takes a `separation`). A larger `beta`, `smoothing` or
    `match_smoothing` evens the weights out.

    After a fit, `feature_weights_` and `match_weights_` are (k, m): the weights of mismatches
    and of matches. Each row sums to 1, and is even if the weighting does not learn it.
    """

    weighting: str = "mixed"
    beta: float = 2.0
    smoothing: float | str = "auto"
    match_smoothing: float = 1.0
    separation: Any = 0.0

    def _stages(self, k: int) -> Sequence[Rule]:
        name = checks.one_of("weighting", self.weighting, _WEIGHTINGS)
        beta = checks.number("beta", self.beta, 1, strictly=True)
        given = checks.number_or_auto("smoothing", self.smoothing, strictly=name == "entropy")
        on_hit = checks.number("match_smoothing", self.match_smoothing, 0)
        if name == "global":
            return separated(
                weighting.GlobalWeightRule(beta=beta, smoothing=given), self.separation
            )
        on_miss = 1.0 if given is None else given
        rules = {
            "mixed": weighting.MixedWeightRule(
                beta=beta, smoothing=on_miss, match_smoothing=on_hit
            ),
            "match": weighting.MatchWeightRule(beta=beta),
            "cluster": weighting.ClusterWeightRule(beta=beta),
            "entropy": weighting.EntropyWeightRule(smoothing=on_miss),
        }
        return unseparated(rules[name], self.separation, "weighting='global'")

    def _unpack(self, model: Model, labels: Array) -> None:
        super()._unpack(model, labels)
        details, shape = model.run.table.details, self.modes_.shape
        self.feature_weights_, self.match_weights_ = (
            np.broadcast_to(details.get(name, 1 / shape[1]), shape).copy()
            for name in ("feature_weights", "match_weights")
        )
