"""The maximum of a plain likelihood: many starts, and patience with the promising ones.

A maximum often has probabilities of 0 or 1, which EM nears slowly, and few starts may lead to it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpucat.engine.abreast import Entrant, race
from gpucat.engine.consensus import settled, varied_starts
from gpucat.engine.loop import Limits, Run, best_runs, descend
from gpucat.engine.observations import MOST_CELLS_FOLDED
from gpucat.engine.small_table import SmallTable
from gpucat.kernels.cost_table import Totals
from gpucat.progress import report
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.latent_class import LatentClassRule
from gpucat.sources.sampling import sampled_rows
from gpucat.sources.source import Source

PLAIN = LatentClassRule(smoothing=0.0)
SAME_MAXIMUM = 0.01  # in log-likelihood
_MOST_ROWS, _MOST_CELLS = 20_000, 2**21
_FEWEST_STARTS, _MOST_STARTS = 10, 100
_WORK_BUDGET = 4e7
_FINALISTS = 3
# Each heat: the most sweeps, the least gain of one, and how far behind a start may be to go on.
_HEATS = ((30, 1e-2, 20.0), (300, 1e-3, 3.0), (1000, 1e-5, 0.3), (5000, 1e-7, np.inf))


def likeliest_run(
    source: Source, marginals: Marginals, k: int, n_starts: int | None, limits: Limits,
    rng: np.random.Generator,
) -> Run:  # fmt: skip
    # However unequal the weights, they are taken as they come: the maximum is the same.
    # Only small ones are scaled up, since the heats' gains are in observations.
    marginals_as_given = replace(marginals, row_weight=min(marginals.row_weight, 1.0))
    size = _sample_size(source, marginals, k, rng)
    table = SmallTable.drawn(source, marginals_as_given, size, k, rng)
    starts = likely_starts(table, k, n_starts or _affordable_starts(table, k), rng)
    found = climbed(table, starts)
    best = [fit for fit in found if fit.cost <= found[0].cost + SAME_MAXIMUM]
    finalists = [table.widened(found[0].counts, marginals_as_given)]
    if source.n_rows > size:
        # A sample may rank the maxima wrongly, and a 0 in it would stay 0 for ever.
        others = found[len(best) :][: _FINALISTS - 1]
        finalists += [table.widened(fit.counts, marginals_as_given) for fit in others]
        finalists = [_with_one_average_row(counts) for counts in finalists]
        limits = replace(limits, max_iter=max(limits.max_iter, _HEATS[2][0]))
    largest_first = (c.pick(np.argsort(-c.weights, kind="stable")) for c in finalists)
    [run] = best_runs(
        descend(source, [PLAIN], replace(start, marginals=marginals), limits)
        for start in largest_first
    )
    return replace(run, starts=(len(best), len(starts)))


def sample_for_maximum(
    source: Source, marginals: Marginals, k: int, rng: np.random.Generator
) -> SmallTable:
    return SmallTable.drawn(source, marginals, _sample_size(source, marginals, k, rng), k, rng)


def likely_starts(
    table: SmallTable, k: int, n_starts: int, rng: np.random.Generator
) -> list[Counts]:
    """Random probabilities, and a few clusterings, which do better among many columns."""
    if k == 1:
        return [table.one_cluster()] * n_starts
    starts = []
    if n_starts >= _FEWEST_STARTS and len(table.rows) >= k:
        smoothed = settled(table, LatentClassRule(), varied_starts(table, k, 1, rng), 3)
        starts = [_with_one_average_row(counts) for counts in smoothed]
    return starts + [
        _random_classes(table.marginals, k, rng) for _ in range(n_starts - len(starts))
    ]


def climbed(table: SmallTable, starts: Sequence[Counts], n_heats: int = 4) -> list[Entrant]:
    """The starts that stayed in the race, best first."""
    ahead: list[Entrant] = []
    for done, (most_sweeps, least_gain, most_behind) in enumerate(_HEATS[:n_heats]):
        report(f"Climbing from {len(starts)} starts", done / n_heats)
        found = race(table.chunk, PLAIN, starts, most_sweeps, least_gain)
        found.sort(key=lambda fit: round(fit.cost, 6))
        cut = found[0].cost + most_behind * max(1.0, table.marginals.weight / 1000)
        ahead = [fit for rank, fit in enumerate(found) if fit.cost <= cut or rank < _FINALISTS]
        starts = [fit.counts for fit in ahead]
    return ahead


def _sample_size(source: Source, marginals: Marginals, k: int, rng: np.random.Generator) -> int:
    """Every row, if they fold into few enough patterns, as those of a few items do."""
    n_rows, n_columns = source.n_rows, marginals.layout.n_columns
    size = max(100 * k, min(_MOST_ROWS, _MOST_CELLS // n_columns))
    if size < n_rows <= MOST_CELLS_FOLDED // n_columns:
        patterns, _ = sampled_rows(source, n_rows, marginals.weight, rng)
        return n_rows if len(patterns) <= size else size
    return size


def _affordable_starts(table: SmallTable, k: int) -> int:
    work = k * len(table.rows) * (table.marginals.layout.n_slots + 100)
    return int(np.clip(_WORK_BUDGET // work, _FEWEST_STARTS, _MOST_STARTS))


def _random_classes(marginals: Marginals, k: int, rng: np.random.Generator) -> Counts:
    layout = marginals.layout
    draws = rng.exponential(size=(k, layout.n_slots)) * (marginals.counts > 0)
    counts = draws / layout.spread(layout.total(draws)) * (marginals.weight / k)
    return Counts.of_sweep(Totals(counts), marginals)


def _with_one_average_row(counts: Counts) -> Counts:
    average = counts.marginals.counts / counts.marginals.weight * counts.marginals.row_weight
    return replace(counts, totals=Totals(counts.totals.counts + average))
