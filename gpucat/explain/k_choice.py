"""The choice of k, with the scores that led to it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from gpucat.engine.choosing import Score
from gpucat.frames import pandas
from gpucat.model.model import Model

_RUNNERS_UP = 2
_CRITERIA = {
    "k": ("k", "d"),
    "bic": ("BIC", ",.0f"),
    "aic": ("AIC", ",.0f"),
    "silhouette": ("silhouette", ".3f"),
}
_FIT_TABLE = {
    "k": ("k", "d"),
    "log_likelihood": ("log-lik.", ",.3f"),
    "n_parameters": ("par.", ",d"),
    "bic": ("BIC", ",.2f"),
    "abic": ("aBIC", ",.2f"),
    "aic": ("AIC", ",.2f"),
    "caic": ("CAIC", ",.2f"),
    "entropy": ("entropy", ".3f"),
    "smallest_share": ("smallest", ".1%"),
    "best_found": ("found", ",d"),
    "blrt_p": ("BLRT p", ".3f"),
}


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
        In a fit table, each has the other columns of `to_frame()` too.
    """

    best: int
    runners_up: tuple[int, ...]
    has_structure: bool
    reason: str
    scores: tuple[Score, ...]

    def __repr__(self) -> str:
        marks = {**dict.fromkeys(self.runners_up, "  runner-up"), self.best: "  chosen"}
        rows = score_rows(self.scores)
        widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        lines = ["".join(map(str.rjust, row, widths)) for row in rows]
        ends = ["", *(marks.get(score.k, "") for score in self.scores)]
        return "\n".join(
            [self.reason, *(f"{a}{b}".rstrip() for a, b in zip(lines, ends, strict=True))]
        )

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
            "scores": _records(self.scores),
        }

    def to_frame(self) -> Any:
        """Give the scores as a table.

        Returns
        -------
        pandas.DataFrame
            `bic`, `aic` and `silhouette`, indexed by k. A fit table also has `log_likelihood`,
            `n_parameters`, `abic`, `caic`, `entropy`, `smallest_share`, `best_found` and, after a
            bootstrap, `blrt_p`.
        """
        frame = pandas().DataFrame(_records(self.scores)).set_index("k")
        return frame.astype(dict.fromkeys(frame.select_dtypes(object), float))


def score_rows(scores: Sequence[Score]) -> list[list[str]]:
    """The scores as text, under their headings."""
    records = _records(scores)
    is_fit_table = "log_likelihood" in records[0]
    shown = {
        key: value
        for key, value in (_FIT_TABLE if is_fit_table else _CRITERIA).items()
        if key in records[0]
    }

    def cell(record: dict[str, Any], key: str) -> str:
        is_void = record[key] is None or (key == "silhouette" and record["k"] == 1)
        return "" if is_void else format(record[key], shown[key][1])

    headings = [heading for heading, _ in shown.values()]
    return [headings, *([cell(record, key) for key in shown] for record in records)]


def _records(scores: Sequence[Score]) -> list[dict[str, Any]]:
    records = [asdict(score) for score in scores]
    if all(record.get("blrt_p") is None for record in records):
        for record in records:
            record.pop("blrt_p", None)
    return records


def k_choice(model: Model) -> KChoice | None:
    """None if the model was given its number of clusters."""
    if (ranked := model.k_ranking) is None:
        return None
    best, *others = ranked.ranking
    runners_up, scores = tuple(others[:_RUNNERS_UP]), tuple(ranked.scores)
    return KChoice(best, runners_up, ranked.has_structure, ranked.reason, scores)
