"""Our figures beside those that the papers print, which published.csv holds."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from bench.reproduce.page import Page, table
from bench.reproduce.study import Scores

STANDARD_ERRORS = 3
_PAPERS_RUNS = 100
_LAST_DIGIT = 1e-4
_STATISTICS = {"sd": np.std, "best": np.max}


@cache
def published() -> dict[tuple[str, ...], float]:
    """By paper, table, method and measure."""
    with (Path(__file__).parent / "published.csv").open(encoding="utf-8", newline="") as file:
        return {tuple(row[:4]): float(row[4]) for row in list(csv.reader(file))[1:]}


def agrees(runs: Sequence[float], printed: float) -> bool:
    """Whether other starts could explain the gap between our mean and the paper's.

    The paper's runs are taken to spread as ours do. A single run must give the printed digits.
    """
    spread = np.std(runs, ddof=1) if len(runs) > 1 else 0.0
    error = spread * np.sqrt(1 / len(runs) + 1 / _PAPERS_RUNS)
    return bool(abs(np.mean(runs) - printed) <= STANDARD_ERRORS * error + _LAST_DIGIT)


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
        """For each measure, how many means agree, and which are above or below the paper's."""
        by_measure: dict[str, dict[str, list[tuple[str, str]]]] = {}
        for (name, method), scores in self.results.items():
            for measure, runs in scores.items():
                if (printed := published().get((self.paper, name, method, measure))) is None:
                    continue
                side = "higher" if np.mean(runs) > printed else "lower"
                cases = by_measure.setdefault(measure, {"agree": [], "lower": [], "higher": []})
                cases["agree" if agrees(runs, printed) else side].append((name, method))
        rows = [
            [
                measure,
                f"{len(cases['agree'])} of {sum(map(len, cases.values()))}",
                _by_table(cases["lower"]),
                _by_table(cases["higher"]),
            ]
            for measure, cases in by_measure.items()
        ]
        return table(["measure", "agree", "ours is lower", "ours is higher"], rows)

    def _cell(self, name: str, method: str, measure: str) -> str:
        """Our figure. A mean that differs is bold, and the paper's figure follows it."""
        scores = self.results[name, method]
        if measure not in scores:
            plain, statistic = measure.rsplit(" ", 1)
            return decimals(_STATISTICS[statistic](scores[plain]))
        runs, printed = scores[measure], published()[self.paper, name, method, measure]
        if agrees(runs, printed):
            return decimals(np.mean(runs))
        return f"**{decimals(np.mean(runs))}** / {decimals(printed)}"


def _by_table(cases: Sequence[tuple[str, str]]) -> str:
    methods: dict[str, list[str]] = {}
    for name, method in cases:
        methods.setdefault(name, []).append(method)
    return "; ".join(f"{name} ({listed(own)})" for name, own in methods.items()) or "none"


def decimals(value: float) -> str:
    return f"{value:.3f}".removeprefix("0")
