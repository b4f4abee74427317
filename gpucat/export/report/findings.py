"""All that a report tells."""

from dataclasses import dataclass

from gpucat.engine.fitting import Model
from gpucat.explain.breakdown import Breakdown
from gpucat.explain.importance import Importance
from gpucat.explain.k_choice import KChoice
from gpucat.explain.profile import Profile
from gpucat.explain.stability import Stability


@dataclass(frozen=True, kw_only=True)
class Findings:
    title: str
    method: str
    n_rows: int
    model: Model
    breakdown: Breakdown
    profile: Profile
    importance: Importance
    stability: Stability | None
    k_choice: KChoice | None

    @property
    def k(self) -> int:
        return len(self.profile.clusters)
