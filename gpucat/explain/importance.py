"""How closely each column follows the clusters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.frames import pandas
from gpucat.explain.text import printable


class Importance(Mapping[str, float]):
    """Each column's score by its name, highest first: 0 is chance, and 1 a perfect match."""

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
        """A pandas frame with `column` and `importance`."""
        return pandas().DataFrame(list(self.items()), columns=["column", "importance"])


def column_importance(breakdown: Breakdown, n_rows: int) -> Importance:
    """Cramér's V² for categories and η² for numbers, each less what chance alone gives.

    On a column of two values they are one measure, the adjusted R², so they share a scale.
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
    k, q = counts.shape
    if min(k, q) < 2:
        return 0.0
    phi_squared = (counts / counts.sum(axis=1, keepdims=True) * counts / counts.sum(axis=0)).sum()
    return _beyond_chance(phi_squared - 1, k, q, counts.sum() * evidence)


def _of_numbers(column: Numbers, evidence: float) -> float:
    k, n = np.count_nonzero(column.cells), column.cells.sum()
    if k < 2:
        return 0.0
    return _beyond_chance(np.nansum(column.cells * column.gaps**2) / n, int(k), 2, n * evidence)


def _beyond_chance(found: float, k: int, q: int, n: float) -> float:
    """Shuffling a k by q table of n rows gives (k - 1)(q - 1) / (n - 1) on average."""
    most, chance = min(k, q) - 1, (k - 1) * (q - 1) / max(n - 1, 1)
    return float(np.clip((found - chance) / (most - chance), 0, 1)) if chance < most else 0.0
