"""`init="auto"`: many cheap tries on a sample, a race among the best, and one full run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.merging import merged
from gpucat.engine.starts import start_rows
from gpucat.progress import listening, report
from gpucat.rules.counts import Counts, Whole
from gpucat.rules.representatives import FrequencyRule
from gpucat.rules.rule import Rule
from gpucat.sources.sampling import sample
from gpucat.sources.source import Source

_FEWEST_SAMPLE_ROWS = 5000
_SAMPLE_ROWS_PER_CLUSTER = 100
_MOST_SAMPLE_CELLS = 2**21
_ARENA_FACTOR = 6
_FINALISTS = 3
_MOST_ROUNDS = 20
_WORK_BUDGET = 2e8
_ROUGH = Limits(max_iter=6, tol=1e-2)


@dataclass(frozen=True)
class Search:
    source: Source
    whole: Whole
    stages: Sequence[Rule]
    k: int
    limits: Limits
    rng: np.random.Generator

    def run(self, n_rounds: int | None) -> Run:
        """With `n_rounds` of None, as many as the table's shape makes worth while."""
        source, size = self.source, self._sample_size()
        with listening(None):
            small = sample(source, size, self.whole.weight, self.k, self.rng)
        is_complete = source.n_rows <= size
        tries = self._tries(small, n_rounds, is_complete)
        finalists = best_runs(tries, 1 if is_complete else _FINALISTS)

        report("Comparing starts")
        arena = source
        if source.n_rows > _ARENA_FACTOR * size:
            arena = sample(source, _ARENA_FACTOR * size, self.whole.weight, self.k, self.rng)
        with listening(None):
            [winner] = best_runs(self._finish(arena, run.counts) for run in finalists)
        if arena is not source:
            winner = self._finish(source, winner.counts)
        # Cao's start is cheap on a small table, and finds rows too rare for a sample.
        if arena is source or len(winner.counts) < self.k:
            with listening(None):
                from_cao = descend(source, self.stages, self._start("cao", source), self.limits)
            [winner] = best_runs([winner, from_cao])
        return winner

    def _sample_size(self) -> int:
        wanted = max(_FEWEST_SAMPLE_ROWS, _SAMPLE_ROWS_PER_CLUSTER * self.k)
        return max(20 * self.k, min(wanted, _MOST_SAMPLE_CELLS // self.whole.layout.n_columns))

    def _tries(self, small: Source, n_rounds: int | None, is_complete: bool) -> list[Run]:
        """Stops once the best objective has come up several times. A sample only blurs it."""
        same, enough = (1e-9, 6) if is_complete else (5e-4, 3)
        layout = self.whole.layout
        work = self.k * (small.n_rows * layout.n_columns + 200 * layout.n_slots)
        most_rounds = n_rounds or int(np.clip(_WORK_BUDGET / work, 1, _MOST_ROUNDS))
        leaders: list[Run] = []
        for done in range(most_rounds):
            report("Searching for a start", done / most_rounds)
            with listening(None):
                leaders += best_runs(self._round(small))
            [best] = best_runs(leaders)
            repeats = sum(abs(run.cost - best.cost) <= same * abs(best.cost) for run in leaders)
            if n_rounds is None and repeats >= enough:
                break
        return leaders

    def _round(self, small: Source) -> Iterator[Run]:
        limits = Limits(max(self.limits.max_iter, 30), self.limits.tol)
        frequencies = [FrequencyRule()]
        # Too many clusters, merged down, seldom leave two true ones sharing a centre.
        fine = descend(small, frequencies, self._start("random", small, 3 * self.k), _ROUGH)
        coarse = descend(small, frequencies, merged(fine.counts, self.k), limits)
        if self.stages == frequencies:
            yield coarse
            return
        yield descend(small, self.stages, coarse.counts, limits)
        if annealed := self.stages[-1].annealed():
            yield descend(small, annealed, self._start("random", small), limits)

    def _start(self, name: str, source: Source, k: int | None = None) -> Counts:
        return Counts.of_rows(
            start_rows(name, source, self.whole, k or self.k, self.rng), self.whole
        )

    def _finish(self, source: Source, counts: Counts) -> Run:
        return descend(source, self.stages[-1:], counts, self.limits)
