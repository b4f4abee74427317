"""k-modes and fuzzy k-modes, with or without between-cluster information.

Huang (1998); Huang and Ng (1999); Bai and Liang on between-cluster information; and NFKM, by
Bai, Liang, Dang and Cao. docs/methods.md has the references.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from gpucat.arrays import HostArray
from gpucat.rules.counts import Counts, Marginals, Modes
from gpucat.rules.rule import RawCosts, SeparatingRule


def mismatch_costs(modes: Modes, separation: float) -> HostArray:
    """1 - Z + γ·gz: a mode that the whole table shares says little about its cluster."""
    costs = 1 - modes.one_hot
    if separation:
        costs += separation * modes.counts.layout.spread(modes.overall_share)
    return costs


@dataclass(frozen=True, kw_only=True)
class ModeRule(SeparatingRule):
    def raw_costs(self, counts: Counts) -> RawCosts:
        modes = counts.modes(self.separation)
        return RawCosts(mismatch_costs(modes, self.separation), details={"modes": modes.slots})


def balancing_gamma(marginals: Marginals, variances: Sequence[float]) -> float:
    """k-prototypes' weight of a mismatch: the numbers' variance over the categories' impurity."""
    impurities = 1 - marginals.layout.total(marginals.shares**2)
    impurities = impurities[(impurities > 1e-12) & (impurities < 1)]
    if not (len(variances) and len(impurities)):
        return 1.0
    return float(sum(variances) / len(variances) / impurities.mean())
