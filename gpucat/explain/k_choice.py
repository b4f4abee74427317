"""The choice of k, with the scores that led to it."""

from dataclasses import asdict, dataclass
from typing import Any

from gpucat.engine.choosing import Score
from gpucat.frames import pandas
from gpucat.model.model import Model

_RUNNERS_UP = 2


@dataclass(frozen=True, repr=False)
class KChoice:
    """The choice of k that an estimator's `k_choice_` holds. Print it to see the scores.

    Attributes
    ----------
    best : int
        The chosen number of clusters.
    runners_up : tuple of int
        Up to two next best.
    has_structure : bool
        False if BIC prefers one cluster, in which case any clusters are arbitrary.
    reason : str
        A sentence that explains the choice.
    scores : tuple of Score
        The `k`, `bic`, `aic` and `silhouette` for k = 1, and each k that kept all its clusters.
    """

    best: int
    runners_up: tuple[int, ...]
    has_structure: bool
    reason: str
    scores: tuple[Score, ...]

    def __repr__(self) -> str:
        marks = {**dict.fromkeys(self.runners_up, "  runner-up"), self.best: "  chosen"}
        lines = [self.reason, f"{'k':>5} {'BIC':>13} {'AIC':>13} {'silhouette':>11}"]
        for score in self.scores:
            silhouette = f"{score.silhouette:.3f}" if score.k > 1 else ""
            line = f"{score.k:5} {score.bic:13,.0f} {score.aic:13,.0f} {silhouette:>11}"
            lines.append((line + marks.get(score.k, "")).rstrip())
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """Give the choice as plain values, ready for JSON.

        Returns
        -------
        dict
            `best`, `runners_up`, `has_structure`, `reason`, and `scores` as a list of dicts.
        """
        return {
            "best": self.best,
            "runners_up": list(self.runners_up),
            "has_structure": self.has_structure,
            "reason": self.reason,
            "scores": [asdict(score) for score in self.scores],
        }

    def to_frame(self) -> Any:
        """Give the scores as a table.

        Returns
        -------
        pandas.DataFrame
            `bic`, `aic` and `silhouette`, indexed by k.
        """
        return pandas().DataFrame(self.to_dict()["scores"]).set_index("k")


def k_choice(model: Model) -> KChoice | None:
    """None if the model was given its number of clusters."""
    if (ranked := model.k_ranking) is None:
        return None
    best, *others = ranked.ranking
    runners_up, scores = tuple(others[:_RUNNERS_UP]), tuple(ranked.scores)
    return KChoice(best, runners_up, ranked.has_structure, ranked.reason, scores)
