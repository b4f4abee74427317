"""Estimators whose clusters are one category per column."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpucat import checks
from gpucat.estimators.base import Clusterer
from gpucat.estimators.separation import separated
from gpucat.rules.modes import ModeRule
from gpucat.rules.rule import Rule


@dataclass(repr=False, eq=False, kw_only=True)
class KModes(Clusterer):
    """k-modes: a row costs the number of columns in which it differs from its cluster's mode.

    `separation` weighs the between-cluster term, which steers modes away from categories that
    the whole table shares: a number, a sequence of stages, or "anneal" for 0.9, 0.8 ... 0.
    docs/reference.md has the parameters and attributes that all estimators share.

    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> KModes(2, init="cao").fit(rows).cost_
    4.0
    """

    separation: Any = 0.0

    def _stages(self, k: int) -> Sequence[Rule]:
        return separated(ModeRule(), self.separation)


@dataclass(repr=False, eq=False, kw_only=True)
class FuzzyKModes(Clusterer):
    """Fuzzy k-modes, which shares each row among the clusters; see `predict_proba`.

    `fuzziness` is at least 1, where memberships are hard. `separation` is as for `KModes`;
    "anneal" starts at 1.0, and is the algorithm NFKM.
    """

    fuzziness: float = 1.1
    separation: Any = 0.0

    def _stages(self, k: int) -> Sequence[Rule]:
        rule = ModeRule(fuzziness=checks.number("fuzziness", self.fuzziness, 1))
        return separated(rule, self.separation)
