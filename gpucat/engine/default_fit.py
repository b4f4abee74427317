"""The default method from start to end: a start by consensus, one full run, and the numbering."""

from dataclasses import replace

import numpy as np

from gpucat.engine.consensus import consensus, settled
from gpucat.engine.loop import Limits, Run, descend
from gpucat.engine.small_table import SmallTable
from gpucat.kernels.cost_table import Totals
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.shrinkage import FirmClassRule, ShrunkClassRule
from gpucat.sources.source import Source

_FEWEST_ROWS, _ROWS_PER_CLUSTER = 2000, 100
_MOST_CELLS = 2**20
_LARGER = 6


def sample_size(marginals: Marginals, k: int) -> int:
    wanted = max(_FEWEST_ROWS, _ROWS_PER_CLUSTER * k)
    return max(20 * k, min(wanted, _MOST_CELLS // marginals.layout.n_columns))


def consensus_start(
    source: Source, marginals: Marginals, k: int, n_rounds: int | None, rng: np.random.Generator
) -> Counts:
    size = sample_size(marginals, k)
    table = SmallTable.drawn(source, marginals, size, 3 * k, rng)
    counts = consensus(table, min(k, len(table.rows)), n_rounds, rng)
    start = table.widened(counts, marginals)
    if source.n_rows > 4 * _LARGER * size:  # sweeps of a larger sample save dearer ones
        table = SmallTable.drawn(source, marginals, _LARGER * size, k, rng)
        [counts] = settled(table, ShrunkClassRule(), [table.narrowed(start)])
        start = table.widened(counts, marginals)
    return start.pick(np.argsort(-start.weights, kind="stable"))


def filled_run(source: Source, start: Counts, k: int, limits: Limits) -> Run:
    """A run that keeps k clusters, if the table has as many distinct rows.

    Where the evidence supports fewer, some classes are no row's first choice. The rows are then
    shared out firmly instead, among classes of equal prior.
    """
    empty = np.zeros((k - len(start), start.layout.n_slots))
    totals = Totals(np.concat([start.totals.counts, empty]))
    start = Counts(totals, start.marginals, np.append(start.fresh, np.zeros(len(empty), bool)))
    run = descend(source, [ShrunkClassRule()], start, limits)
    if len(run.counts) == k:
        return run
    firm = descend(source, [FirmClassRule()], start, limits)
    table = replace(firm.table, softmax=True)
    totals = source.sweep(table)
    history, restarts = (
        [*firm.history, totals.objective(table)],
        [*firm.restarts, len(firm.history)],
    )
    counts = Counts.of_sweep(totals, start.marginals)
    return Run(table, counts, firm.members, history, restarts, firm.ending)


def numbered_by_size(source: Source, run: Run) -> Run:
    """Largest first."""
    order = np.argsort(-run.members.weights, kind="stable")
    if (order == np.arange(len(order))).all():
        return run
    details = {name: values[order] for name, values in run.table.details.items()}
    table = replace(run.table, costs=run.table.costs[order], details=details)
    counts = run.counts.pick(order)
    counts = replace(counts, totals=replace(run.counts.totals, counts=counts.totals.counts))
    # A row that ties goes to the lowest number, so the members are counted again.
    members = Counts.of_sweep(source.sweep(table.hardened()), counts.marginals)
    return (
        replace(run, table=table, counts=counts, members=members) if members.weights.all() else run
    )
