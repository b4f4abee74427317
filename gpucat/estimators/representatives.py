"""Estimators whose clusters weigh several categories per column."""

from collections.abc import Sequence
from dataclasses import dataclass

from gpucat.estimators import checks
from gpucat.estimators.base import Clusterer
from gpucat.rules.representatives import FrequencyRule
from gpucat.rules.rule import Rule


@dataclass(repr=False, eq=False, kw_only=True)
class FrequencyKModes(Clusterer):
    """MKM_NDM: k-means on the one-hot table, without ever building that table.

    `fuzziness` above 1 shares each row among the clusters.
    """

    fuzziness: float = 1.0

    def _stages(self) -> Sequence[Rule]:
        return [FrequencyRule(fuzziness=checks.number("fuzziness", self.fuzziness, 1))]
