"""All that a report tells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gpucat.arrays import HostArray
from gpucat.codebook.entry import Entry
from gpucat.errors import InputError
from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.description import Crosstab, Description, crosstabs_of
from gpucat.explain.importance import Importance, column_importance
from gpucat.explain.k_choice import KChoice, k_choice
from gpucat.explain.naming import cluster_titles
from gpucat.explain.profile import Profile, build_profile
from gpucat.explain.questions import Question, ranked_questions
from gpucat.explain.shortening import CurvePoint
from gpucat.explain.stability import Stability
from gpucat.explain.wording import Wording, find_wordings
from gpucat.model.model import Model


@dataclass(frozen=True, kw_only=True)
class Findings:
    title: str
    model: Model
    breakdown: Breakdown
    profile: Profile
    importance: Importance
    k_choice: KChoice | None
    stability: Stability | None = None
    description: Description | None = None
    agreement: tuple[CurvePoint, ...] = ()

    @classmethod
    def of(cls, model: Model, title: object = None, top: int = 5) -> "Findings":
        """Without the stability, the description and the agreement, which need the rows."""
        breakdown = Breakdown.of(model)
        return cls(
            title=str(title or "Cluster report"),
            model=model,
            breakdown=breakdown,
            profile=build_profile(breakdown, top),
            importance=column_importance(breakdown, model.n_observations),
            k_choice=k_choice(model),
        )

    def with_stability(self, stability: object) -> "Findings":
        if not (isinstance(stability, Stability) and len(stability.jaccard) == self.k):
            raise InputError("stability is not of this model. Pass what model.stability(X) gave.")
        return replace(self, stability=stability)

    def with_description(self, description: Description | None) -> "Findings":
        return replace(self, description=description)

    def with_agreement(self, curve: Sequence[CurvePoint]) -> "Findings":
        return replace(self, agreement=tuple(curve))

    @cached_property
    def names(self) -> list[str]:
        """What each cluster is called."""
        return cluster_titles(self.model)

    @cached_property
    def questions(self) -> list[Question]:
        return ranked_questions(self.breakdown, self.importance)

    @cached_property
    def columns(self) -> dict[str, Categories | Numbers]:
        return {column.name: column for column in self.breakdown.columns}

    @property
    def crosstabs(self) -> tuple[Crosstab, ...]:
        """Without any column that is all blank."""
        found = crosstabs_of(self.description) if self.description else ()
        return tuple(crosstab for crosstab in found if crosstab.values.size)

    @cached_property
    def wordings(self) -> dict[str, Wording]:
        """Of the columns that were clustered on, and of those that describe the clusters."""
        known = {entry.name: entry for entry in self.model.codebook.entries or ()}
        others = [
            replace(known.get(crosstab.name, Entry(crosstab.name)), question=crosstab.question)
            for crosstab in self.crosstabs
        ]
        found = {e.name: wording for e, wording in zip(others, find_wordings(others), strict=True)}
        return found | {name: column.wording for name, column in self.columns.items()}

    @cached_property
    def noun(self) -> str:
        """What a reader calls a column."""
        return "question" if any(q.has_items or "?" in q.text for q in self.questions) else "column"

    @cached_property
    def is_weighted(self) -> bool:
        is_fractional = bool((self.breakdown.sizes % 1).any())
        return is_fractional or self.model.codebook.weight_position is not None

    def as_rows(self, weights: HostArray) -> HostArray:
        """Weights on the scale of rows, whatever scale they came in."""
        return weights * (self.n_rows / self.breakdown.sizes.sum())

    @property
    def n_rows(self) -> int:
        return self.model.n_observations

    @property
    def k(self) -> int:
        return len(self.profile.clusters)
