"""`init="auto"`: many cheap tries on a sample, a race among the best, and one full run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.moves import merged, swapped, with_best_split
from gpucat.engine.overclustering import ROUGH, overclustered
from gpucat.engine.starts import start_rows
from gpucat.progress import listening, report
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.modes import ModeRule
from gpucat.rules.representatives import FrequencyRule
from gpucat.rules.rule import Rule
from gpucat.sources.sampling import off_the_gpu, sample
from gpucat.sources.source import Source

_FEWEST_SAMPLE_ROWS = 5000
_SAMPLE_ROWS_PER_CLUSTER = 100
_MOST_SAMPLE_CELLS = 2**21
_TRIAL_FACTOR = 6
_FINALISTS = 2
_MOST_ROUNDS = 20
_MOST_MOVES = 8
_WORK_BUDGET = 1e8


@dataclass(frozen=True)
class Search:
    source: Source
    marginals: Marginals
    stages: Sequence[Rule]
    k: int
    limits: Limits
    rng: np.random.Generator

    def run(self, n_rounds: int | None) -> Run:
        """With `n_rounds` of None, as many as the table's shape makes worth while."""
        source, size = self.source, self._sample_size()
        winner = self._finish(source, self._best_start(n_rounds), self.limits)
        # Cao's start is cheap on a small table, and finds rows too rare for a sample.
        if source.n_rows <= _TRIAL_FACTOR * size or len(winner.counts) < self.k:
            with listening(None):
                from_cao = descend(source, self.stages, self._start("cao", source), self.limits)
            [winner] = best_runs([winner, from_cao])
        return winner

    def _best_start(self, n_rounds: int | None) -> Counts:
        """Apart from `run`, so that the samples and losing runs are freed before the full one."""
        source, size = self.source, self._sample_size()
        small = sample(source, size, self.marginals.weight, self.k, self.rng)
        is_complete = source.n_rows <= size
        limits = Limits(max(self.limits.max_iter, 30), self.limits.tol)
        if not is_complete:  # a sample's own noise is larger than this
            limits = Limits(30, max(self.limits.tol, 2e-3))
        tries = self._tries(small, n_rounds, is_complete, limits)

        report("Comparing starts")
        trial_rows: Source = small
        if size < source.n_rows <= _TRIAL_FACTOR * size:
            trial_rows = off_the_gpu(source, self.k)
        elif not is_complete:
            trial_rows = sample(
                source, _TRIAL_FACTOR * size, self.marginals.weight, self.k, self.rng
            )
        with listening(None):
            finalists = best_runs(tries, 1 if is_complete else _FINALISTS)
            [winner] = best_runs(self._finish(trial_rows, run.counts, limits) for run in finalists)
            return self._polished(trial_rows, self._improved(trial_rows, winner, limits).counts)

    def _sample_size(self) -> int:
        wanted = max(_FEWEST_SAMPLE_ROWS, _SAMPLE_ROWS_PER_CLUSTER * self.k)
        return max(20 * self.k, min(wanted, _MOST_SAMPLE_CELLS // self.marginals.layout.n_columns))

    def _affordable(self, rows: Source, most: int) -> int:
        layout = self.marginals.layout
        work = self.k * (rows.n_rows * layout.n_columns + 200 * layout.n_slots)
        return int(np.clip(_WORK_BUDGET / work, 1, most))

    def _tries(
        self, small: Source, n_rounds: int | None, is_complete: bool, limits: Limits
    ) -> list[Run]:
        """Stops once the best objective has come up several times. A sample only blurs it."""
        same, enough = (1e-9, 6) if is_complete else (5e-4, 2)
        most_rounds = n_rounds or self._affordable(small, _MOST_ROUNDS if is_complete else 6)
        leaders: list[Run] = []
        for done in range(most_rounds):
            report("Searching for a start", done / most_rounds)
            with listening(None):
                leaders += [run.bare() for run in best_runs(self._round(small, limits))]
            [best] = best_runs(leaders)
            repeats = sum(abs(run.cost - best.cost) <= same * abs(best.cost) for run in leaders)
            if n_rounds is None and repeats >= enough:
                break
        return leaders

    def _round(self, small: Source, limits: Limits) -> Iterator[Run]:
        counts = overclustered(small, self.marginals, self.k, self.rng)
        if self.stages[-1].softmax:
            # A likelihood keeps the small clusters that inertia would trade for half a large one.
            spare = merged(counts, self.k + max(2, self.k // 3))
            counts = descend(small, self.stages, spare, ROUGH).counts
        elif self.stages != [FrequencyRule()]:
            counts = descend(small, [FrequencyRule()], merged(counts, self.k), limits).counts
        yield descend(small, self.stages, merged(counts, self.k), limits)
        # Annealing frees modes from their ties, which numbers already do. It takes many sweeps.
        is_worth_it = counts.centres is None and self._affordable(small, 3) == 3
        if is_worth_it and (annealed := self.stages[-1].annealed()):
            yield descend(small, annealed, self._start("random", small), limits)

    def _improved(self, trial_rows: Source, run: Run, limits: Limits) -> Run:
        """Merge two clusters and split another, for as long as the objective falls."""
        for _ in range(self._affordable(trial_rows, _MOST_MOVES) if self.k > 1 else 0):
            if (moved := with_best_split(merged(run.counts, self.k - 1))) is None:
                break
            [better] = best_runs([run, self._finish(trial_rows, moved, limits)])
            if better is run:
                break
            run = better
        return run

    def _polished(self, trial_rows: Source, counts: Counts) -> Counts:
        if self.stages[-1] != ModeRule() or counts.centres is not None:
            return counts
        return swapped(trial_rows, counts, 2 * self._affordable(trial_rows, _MOST_MOVES))

    def _start(self, name: str, source: Source) -> Counts:
        return Counts.of_rows(
            start_rows(name, source, self.marginals, self.k, self.rng), self.marginals
        )

    def _finish(self, source: Source, counts: Counts, limits: Limits) -> Run:
        run = descend(source, self.stages[-1:], counts, limits)
        return run if source is self.source else run.bare()
