"""The one loop: rule, sweep, rule, sweep, until the counts stand still."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.engine.distances import best_rows, first_distinct
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.progress import report
from gpucat.rules.counts import Counts
from gpucat.rules.rule import Rule
from gpucat.sources.source import Source

Ending = Literal["converged", "cycle", "max_iter"]

_MOST_RESEEDS = 3
_ROUNDING = 1e-10
_OBJECTIVE_ROUNDING = 1e-12


@dataclass(frozen=True)
class Limits:
    """When a stage stops: once the counts move by less than `tol` of themselves.

    With `least_gain`, it is instead once a sweep gains less than that for each row. With
    `keeps_unchosen`, a soft cluster may stay though it is no row's first choice.
    """

    max_iter: int = 100
    tol: float = 1e-4
    least_gain: float | None = None
    keeps_unchosen: bool = False


@dataclass(frozen=True, eq=False)
class Run:
    """The last sweep: its table, its counts, and the counts of the rows by their hard labels.

    `history` is the objective after each sweep. It may rise only at the sweeps listed in
    `restarts`, which follow a change of stage or a cluster that was reseeded or dropped.
    `starts` is how many starts reached this objective, and how many there were, if it is known.
    """

    table: CostTable
    counts: Counts
    members: Counts
    history: Sequence[float]
    restarts: Sequence[int]
    ending: Ending
    starts: tuple[int, int] | None = None

    @property
    def cost(self) -> float:
        return self.history[-1]

    def bare(self) -> "Run":
        """A copy without the kernels' forms of the table, which a model should not keep."""
        return replace(self, table=self.table.bare())

    def ties_with(self, other: "Run") -> bool:
        is_close = abs(self.cost - other.cost) <= 1e-9 * abs(self.cost)
        return is_close and len(self.counts) == len(other.counts)


def best_runs(runs: Iterable[Run], count: int = 1) -> list[Run]:
    """The runs that kept most clusters, by lowest objective. The earliest of equals stands."""
    distinct: list[Run] = []
    for run in runs:
        if not any(run.ties_with(other) for other in distinct):
            distinct = sorted([*distinct, run], key=lambda r: (-len(r.counts), r.cost))[:count]
    return distinct


def descend(source: Source, stages: Sequence[Rule], start: Counts, limits: Limits) -> Run:
    descent = _Descent(source, start, limits)
    for rule in stages[:-1]:
        descent.run_stage(rule)
    while True:
        table, ending = descent.run_stage(stages[-1])
        members = descent.counts
        if not table.is_hard:
            members = Counts.of_sweep(source.sweep(table.hardened()), start.marginals)
        # A soft cluster can hold weight and yet be no row's first choice.
        if limits.keeps_unchosen or not descent.refill(table, members.weights <= 0):
            return Run(table, descent.counts, members, descent.history, descent.restarts, ending)


class _Descent:
    def __init__(self, source: Source, start: Counts, limits: Limits) -> None:
        self.source, self.counts, self.limits = source, start, limits
        self.previous: Totals | None = None
        self.history: list[float] = []
        self.restarts: list[int] = []
        self.reseeds_left = _MOST_RESEEDS

    def run_stage(self, rule: Rule) -> tuple[CostTable, Ending]:
        self.restarts.append(len(self.history))
        last_sweep, visited = len(self.history) + self.limits.max_iter, set[tuple[float, int]]()
        while True:
            table = rule.table(self.counts)
            totals = self.source.sweep(table)
            self.history.append(totals.objective(table))
            report(f"Sweep {len(self.history)}: objective {self.history[-1]:,.6g}")
            self.counts = Counts.of_sweep(totals, self.counts.marginals)
            if self.refill(table, self.counts.weights <= 0):
                self.restarts.append(len(self.history))
                visited.clear()
                continue
            previous, self.previous = self.previous, totals
            if previous is not None and self._stands_still(totals, previous, table):
                return table, "converged"
            state = self.history[-1], hash(totals.counts.tobytes())
            if state in visited:
                return table, "cycle"
            visited.add(state)
            if len(self.history) >= last_sweep:
                return table, "max_iter"

    def _stands_still(self, totals: Totals, previous: Totals, table: CostTable) -> bool:
        tol, least_gain = self.limits.tol, self.limits.least_gain
        if least_gain is not None and table.softmax:
            before, now = self.history[-2:]
            floor = least_gain * self.counts.marginals.weight
            return abs(before - now) <= max(floor, _OBJECTIVE_ROUNDING * abs(now))
        if not _within(totals.counts, previous.counts, tol if table.is_hard else tol + _ROUNDING):
            return False
        if totals.moments is None or previous.moments is None:
            return True
        return _within(totals.moments[0], previous.moments[0], tol + _ROUNDING)

    def refill(self, table: CostTable, is_empty: np.ndarray) -> bool:
        """Reseed the empty clusters, or after a few tries drop them. False if there are none."""
        if not is_empty.any():
            return False
        self.previous = None
        if self.reseeds_left:
            self.reseeds_left -= 1
            self.counts = reseeded(self.source, table, self.counts, is_empty)
        else:
            self.counts = self.counts.pick(np.flatnonzero(~is_empty))
        return True


def _within(values: np.ndarray, before: np.ndarray, tolerance: float) -> bool:
    return bool(np.abs(values - before).sum() <= tolerance * np.abs(values).sum())


def reseeded(source: Source, table: CostTable, counts: Counts, is_empty: HostArray) -> Counts:
    """Each empty cluster starts again from one of the costliest rows."""
    empty = np.flatnonzero(is_empty)
    spare = 1 if len(empty) == 1 else 16 * len(empty)  # the costliest rows may be copies
    rows, _ = best_rows(source, partial(_own_costs, table), spare)
    distinct = first_distinct(rows.codes, rows.numbers)
    return counts.replaced(
        empty, Counts.of_rows(rows.pick(np.resize(distinct, len(empty))), counts.marginals)
    )


def _own_costs(table: CostTable, chunk: Chunk) -> Array:
    xp = chunk.device.xp
    lowest = [xp.min(chunk.costs(table, tile), axis=0) for tile in chunk.tiles(table.n_clusters)]
    return xp.concat(lowest)
