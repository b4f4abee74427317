"""Estimators whose clusters weigh several categories per column."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpucat import checks
from gpucat.errors import InputError
from gpucat.estimators.base import Clusterer
from gpucat.estimators.separation import separated, unseparated
from gpucat.rules.representatives import FrequencyRule, NgRule, PModesRule, SoftmaxRule
from gpucat.rules.rule import Rule


@dataclass(repr=False, eq=False, kw_only=True)
class PModes(Clusterer):
    """A cluster keeps the frequencies of each column's `p` commonest categories.

    `p=1` is Ng's rule, which also takes a `separation` below 1; `p="all"` is San's. These rules
    do not descend their objective, so a fit may end in a cycle, with `converged_` false.
    """

    p: int | str = 1
    fuzziness: float = 1.0
    separation: Any = 0.0

    def _stages(self, k: int) -> Sequence[Rule]:
        fuzziness = checks.number("fuzziness", self.fuzziness, 1)
        is_all = checks.is_word(self.p, "all")
        p = None if is_all else checks.whole_number("p", self.p, others=", or 'all'")
        if p != 1:
            return unseparated(PModesRule(p=p, fuzziness=fuzziness), self.separation, "p=1")
        if fuzziness > 1:
            rule = PModesRule(p=1, fuzziness=fuzziness)
            return unseparated(rule, self.separation, "fuzziness=1 in PModes")
        stages = separated(NgRule(), self.separation)
        if any(stage.separation >= 1 for stage in stages):
            raise InputError(f"separation={self.separation!r}: Ng's rule needs values below 1.")
        return stages


@dataclass(repr=False, eq=False, kw_only=True)
class SoftmaxKModes(Clusterer):
    """MKM_NOF: a cluster weighs each column's categories by a softmax of their counts.

    A low `temperature` approaches k-modes. "auto" is 0.06 / k; the paper uses 0.03.
    """

    temperature: float | str = "auto"
    fuzziness: float = 1.0

    def _stages(self, k: int) -> Sequence[Rule]:
        temperature = checks.number_or_auto("temperature", self.temperature, strictly=True)
        fuzziness = checks.number("fuzziness", self.fuzziness, 1)
        return [SoftmaxRule(temperature=temperature or 0.06 / k, fuzziness=fuzziness)]


@dataclass(repr=False, eq=False, kw_only=True)
class FrequencyKModes(Clusterer):
    """MKM_NDM: k-means on the one-hot table, without ever building that table.

    `fuzziness` above 1 shares each row among the clusters.
    """

    fuzziness: float = 1.0

    def _stages(self, k: int) -> Sequence[Rule]:
        return [FrequencyRule(fuzziness=checks.number("fuzziness", self.fuzziness, 1))]
