"""How closely each column follows the clusters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.frames import pandas
from gpucat.rules.counts import explained_share
from gpucat.text import printable


class Importance(Mapping[str, float]):
    """Each column's score by its name, highest first: 0 is chance, and 1 a perfect match.

    An estimator's `importance` gives it. It is a read-only mapping from str to float.

    Parameters
    ----------
    scores : mapping of str to float
        The scores, in any order.

    Examples
    --------
    >>> list(Importance({"region": 0.1, "plan": 0.8}))
    ['plan', 'region']
    """

    def __init__(self, scores: Mapping[str, float]) -> None:
        self._scores = dict(sorted(scores.items(), key=lambda item: -round(item[1], 9)))

    def __getitem__(self, column: str) -> float:
        return self._scores[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scores)

    def __len__(self) -> int:
        return len(self._scores)

    def __repr__(self) -> str:
        return "\n".join(f"{score:.2f}  {printable(name)}" for name, score in self.items())

    def to_frame(self) -> Any:
        """Give the scores as a table.

        Returns
        -------
        pandas.DataFrame
            `column` and `importance`, with a row for each column, highest first.
        """
        return pandas().DataFrame(list(self.items()), columns=["column", "importance"])


def column_importance(breakdown: Breakdown, n_rows: int) -> Importance:
    """The share of a column's variation that the clusters explain, beyond what chance gives.

    That is the adjusted R² of a number or of one-hot categories (Goodman and Kruskal's τ). A few
    clusters can never explain many categories, so the reverse share counts if it is larger.
    Cramér's V would serve too, but it halves when a yes-or-no column gains one blank.
    """
    evidence = n_rows / breakdown.sizes.sum()  # rows to a unit of weight
    return Importance(
        {
            c.name: _of_categories(c, evidence) if isinstance(c, Categories)
            else _of_numbers(c, evidence)
            for c in breakdown.columns
        }
    )  # fmt: skip


def _of_categories(column: Categories, evidence: float) -> float:
    counts = column.counts
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return 0.0
    n = counts.sum() * evidence
    return max(_adjusted(explained_share(table), len(table), n) for table in (counts, counts.T))


def _of_numbers(column: Numbers, evidence: float) -> float:
    k, n = int(np.count_nonzero(column.cells)), column.cells.sum()
    if k < 2:
        return 0.0
    return _adjusted(np.nansum(column.cells * column.gaps**2) / n, k, n * evidence)


def _adjusted(explained: float, n_groups: int, n: float) -> float:
    """Shuffled groups explain (n_groups - 1) / (n - 1) on average."""
    chance = (n_groups - 1) / max(n - 1, 1)
    return float(np.clip((explained - chance) / (1 - chance), 0, 1)) if chance < 1 - 1e-9 else 0.0
