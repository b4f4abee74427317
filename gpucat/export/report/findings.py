"""All that a report tells."""

from dataclasses import dataclass, replace
from functools import cached_property

from gpucat.errors import InputError
from gpucat.explain.breakdown import Breakdown
from gpucat.explain.importance import Importance, column_importance
from gpucat.explain.k_choice import KChoice, k_choice
from gpucat.explain.profile import Profile, build_profile
from gpucat.explain.stability import Stability
from gpucat.model.model import Model


@dataclass(frozen=True, kw_only=True)
class Findings:
    title: str
    model: Model
    breakdown: Breakdown
    profile: Profile
    importance: Importance
    stability: Stability | None
    k_choice: KChoice | None

    @classmethod
    def of(cls, model: Model, title: object = None, top: int = 5) -> "Findings":
        """Without the stability, which needs the rows."""
        breakdown = Breakdown.of(model)
        return cls(
            title=str(title or "Cluster report"),
            model=model,
            breakdown=breakdown,
            profile=build_profile(breakdown, top),
            importance=column_importance(breakdown, model.n_observations),
            stability=None,
            k_choice=k_choice(model),
        )

    def with_stability(self, stability: object) -> "Findings":
        if not (isinstance(stability, Stability) and len(stability.jaccard) == self.k):
            raise InputError("stability is not of this model. Pass what model.stability(X) gave.")
        return replace(self, stability=stability)

    @cached_property
    def titles(self) -> dict[str, str]:
        """Each used column's name, with its wording if the file gave one."""
        return {column.name: column.title for column in self.breakdown.columns}

    @property
    def n_rows(self) -> int:
        return self.model.n_observations

    @property
    def k(self) -> int:
        return len(self.profile.clusters)
