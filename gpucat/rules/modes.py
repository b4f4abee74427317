"""k-modes and fuzzy k-modes, with or without between-cluster information.

Huang (1998); Huang and Ng (1999); Bai and Liang on between-cluster information; and NFKM, by
Bai, Liang, Dang and Cao. docs/methods.md has the references.
"""

from dataclasses import dataclass

from gpucat.arrays import HostArray
from gpucat.rules.counts import Counts, Modes
from gpucat.rules.rule import Prices, SeparatingRule


def mismatch_costs(modes: Modes, separation: float) -> HostArray:
    """1 - Z + γ·gz: a mode that the whole table shares says little about its cluster."""
    costs = 1 - modes.one_hot
    if separation:
        costs += separation * modes.counts.layout.spread(modes.overall_share)
    return costs


@dataclass(frozen=True, kw_only=True)
class ModeRule(SeparatingRule):
    def prices(self, counts: Counts) -> Prices:
        modes = counts.modes(self.separation)
        return Prices(mismatch_costs(modes, self.separation), details={"modes": modes.slots})
