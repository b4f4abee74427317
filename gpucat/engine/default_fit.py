"""The default method from start to end: a start by consensus, one full run, and the numbering."""

from dataclasses import replace

import numpy as np

from gpucat.engine.consensus import consensus
from gpucat.engine.estimated import EstimatedSource
from gpucat.engine.loop import Limits, Run, descend
from gpucat.engine.small_table import SmallTable
from gpucat.kernels.cost_table import Totals
from gpucat.progress import listening
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.shrinkage import FirmClassRule, ShrunkClassRule
from gpucat.sources.sampling import sample
from gpucat.sources.source import Source

_FEWEST_ROWS, _ROWS_PER_CLUSTER = 2000, 100
_MOST_CELLS = 2**20
_LARGER = 10
_MOST_EXACT_ROWS = 250_000
_MOST_NOISE = 0.5  # per row
_ON_A_SAMPLE = Limits(max_iter=40, least_gain=1e-3, keeps_unchosen=True)


def sample_size(marginals: Marginals, k: int) -> int:
    wanted = max(_FEWEST_ROWS, _ROWS_PER_CLUSTER * k)
    return max(20 * k, min(wanted, _MOST_CELLS // marginals.layout.n_columns))


def default_run(
    source: Source, marginals: Marginals, k: int, n_rounds: int | None, limits: Limits,
    rng: np.random.Generator,
) -> Run:  # fmt: skip
    size = sample_size(marginals, k)
    table = SmallTable.drawn(source, marginals, size, 3 * k, rng)
    start = table.widened(consensus(table, min(k, len(table.rows)), n_rounds, rng), marginals)
    if source.n_rows > 4 * _LARGER * size:  # sweeps of a larger sample save dearer ones
        larger = sample(source, _LARGER * size, marginals.weight, k, rng)
        start = _settled_on(larger, start)
        if source.n_rows > _MOST_EXACT_ROWS and limits.tol >= Limits.tol:
            source = EstimatedSource(source, larger)
            # A sweep that gains no more than this only corrects the sample's noise.
            noise = k * marginals.layout.n_slots / larger.n_rows
            limits = replace(
                limits, least_gain=max(limits.least_gain or 0, min(noise, _MOST_NOISE))
            )
    return filled_run(source, start.pick(np.argsort(-start.weights, kind="stable")), k, limits)


def _settled_on(rows: Source, start: Counts) -> Counts:
    """However much the sample's rows weigh, each is one observation at most."""
    whole = start.marginals
    own = replace(whole, row_weight=max(whole.row_weight, whole.weight / rows.n_rows))

    def rescaled(counts: Counts, to: Marginals) -> Counts:
        values = counts.totals.counts * (to.row_weight / counts.marginals.row_weight)
        return Counts(Totals(values), to, counts.fresh)

    with listening(None):
        run = descend(rows, [ShrunkClassRule()], rescaled(start, own), _ON_A_SAMPLE)
    return rescaled(run.counts, whole)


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
