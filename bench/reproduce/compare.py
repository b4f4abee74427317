"""Our figures beside the published ones.

published.csv holds what each paper prints and, for some figures, what an independent dense
implementation of the same formulas gives.
"""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from bench.reproduce.page import Page, table
from bench.reproduce.study import Scores

TOLERANCE = 0.05
# Fuzziness has no better side: a fit that loses a cluster looks crisper.
_BETTER = {"error rate": -1, "partition coefficient": 0, "partition entropy": 0}
_STATISTICS = {"sd": np.std, "best": np.max}


@cache
def published() -> dict[tuple[str, ...], list[float]]:
    """By paper, table, method and measure: the printed figure, then any independent one."""
    with (Path(__file__).parent / "published.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return {tuple(row[:4]): [float(figure) for figure in row[4:] if figure] for row in rows}


def agrees(measure: str, ours: float, references: Sequence[float]) -> bool:
    """Within the tolerance of either reference, or better than both."""
    gaps = ours - np.array(references)
    return bool((abs(gaps) <= TOLERANCE).any() or (gaps * _BETTER.get(measure, 1) > 0).all())


def listed(methods: Sequence[str]) -> str:
    """Names a method once for all its points on a curve, as in "FKM at 2.5, 2.7"."""
    shown, previous = [], None
    for method in methods:
        name, at, point = method.partition(" at ")
        shown.append(point if (name, at) == previous else method)
        previous = name, at
    return ", ".join(shown)


@dataclass(frozen=True)
class Comparison:
    """One paper's results, by table and method."""

    paper: str
    results: Mapping[tuple[str, str], Scores]

    def write(self, page: Page, measures: Sequence[str], methods: Sequence[str]) -> None:
        page.write(f"{self.paper} tables", "\n\n".join(self.table(m, methods) for m in measures))
        page.write(f"{self.paper} verdict", self.verdict())

    def table(self, measure: str, methods: Sequence[str]) -> str:
        """`measure` is a mean, unless it ends in "sd" or "best"."""
        names = dict.fromkeys(name for name, _ in self.results)
        rows = [[name, *(self._cell(name, m, measure) for m in methods)] for name in names]
        return table([measure, *methods], rows)

    def verdict(self) -> str:
        """For each measure, how many means agree, and which do not."""
        by_measure: dict[str, list[tuple[str, str, bool]]] = {}
        for (name, method), scores in self.results.items():
            for measure, values in scores.items():
                if references := published().get((self.paper, name, method, measure)):
                    is_close = agrees(measure, np.mean(values), references)
                    by_measure.setdefault(measure, []).append((name, method, is_close))
        rows = []
        for measure, cases in by_measure.items():
            flagged: dict[str, list[str]] = {}
            for name, method, is_close in cases:
                if not is_close:
                    flagged.setdefault(name, []).append(method)
            where = "; ".join(f"{name} ({listed(ms)})" for name, ms in flagged.items())
            rows.append([measure, f"{sum(c[2] for c in cases)} of {len(cases)}", where or "none"])
        return table(["measure", "agree", "flagged"], rows)

    def _cell(self, name: str, method: str, measure: str) -> str:
        """Our figure. A flagged mean is bold, and the paper's figure follows it."""
        scores = self.results[name, method]
        if measure not in scores:
            plain, statistic = measure.rsplit(" ", 1)
            return _figure(_STATISTICS[statistic](scores[plain]))
        ours, references = np.mean(scores[measure]), published()[self.paper, name, method, measure]
        if agrees(measure, ours, references):
            return _figure(ours)
        return f"**{_figure(ours)}** / {_figure(references[0])}"


def _figure(value: float) -> str:
    return f"{value:.3f}".removeprefix("0")
