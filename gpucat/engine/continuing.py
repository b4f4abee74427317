"""One more batch for a finished run. Earlier rows are gone: they stay where they were counted."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.codebook.infer import Inference
from gpucat.engine.default_fit import filled_run
from gpucat.engine.distances import best_rows, density, nearest_distance
from gpucat.engine.loop import Limits, Run, descend
from gpucat.engine.observations import count_unanswered
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.rule import Rule
from gpucat.rules.shrinkage import ShrunkClassRule
from gpucat.sources.source import Source

Result = TypeVar("Result")

_SWEEPS_PER_BATCH = 5
_ROUNDING = 1e-24  # of a squared mean


def continued(
    run: Run,
    moves: HostArray,
    batch: Source,
    inference: Inference,
    row_weight: float,
    rule: Rule,
    k: int,
    limits: Limits,
) -> Run:
    """The run over all rows so far. `moves` gives each old slot's place in the batch's layout."""
    layout = inference.codebook.layout

    def moved(values: HostArray) -> HostArray:
        wider = np.zeros((*values.shape[:-1], layout.n_slots))
        wider[..., moves] = values
        return wider

    old = run.counts.marginals
    totals = moved(old.counts) + inference.counted_by(batch.count_all)
    marginals = replace(old, layout=layout, counts=totals, ignored=moves[old.ignored])
    marginals = replace(
        marginals,
        row_weight=row_weight + (old.row_weight - row_weight) * old.weight / marginals.weight,
        unanswered=old.unanswered + count_unanswered(batch, marginals),
    )
    shares, members = (
        replace(part.totals, counts=moved(part.totals.counts)) for part in (run.counts, run.members)
    )
    start = _with_seeds(Counts.of_sweep(shares, marginals), batch, k)
    source = _AfterPast(batch, shares, members, run.table.centres)
    if not start.fresh.any():
        limits = replace(limits, max_iter=_SWEEPS_PER_BATCH)
    elif isinstance(rule, ShrunkClassRule):
        return filled_run(source, start, len(start), limits)
    return descend(source, [rule], start, limits)


class _AfterPast(Source):
    """A batch whose every sweep also reports the rows before it.

    No earlier cluster can be empty, so the loop reseeds or drops only those added after them.
    """

    def __init__(
        self, batch: Source, shares: Totals, members: Totals, centres: HostArray | None
    ) -> None:
        super().__init__(batch.kernel, batch.n_rows)
        self.batch, self.shares, self.members, self.centres = batch, shares, members, centres

    def map(self, task: Callable[[Chunk], Result]) -> Iterator[Result]:
        return self.batch.map(task)

    def sweep(self, table: CostTable) -> Totals:
        past = self.members if table.is_hard else self.shares
        if past.moments is not None and self.centres is not None and table.centres is not None:
            # The earlier rows' squared distances, from the old centres to the new.
            (sums, weights), shift = past.moments, table.centres[: len(self.centres)] - self.centres
            change = shift * (weights * shift + 2 * (weights * self.centres - sums))
            past = replace(past, other_cost=past.other_cost + float(change.sum()))
        return _padded(past, table.n_clusters) + self.batch.sweep(table)


def _padded(totals: Totals, k: int) -> Totals:
    """With empty clusters up to k."""
    more = (0, k - len(totals.counts))
    moments = None if totals.moments is None else np.pad(totals.moments, [(0, 0), more, (0, 0)])
    return Totals(np.pad(totals.counts, [more, (0, 0)]), moments, totals.other_cost)


def _with_seeds(counts: Counts, batch: Source, k: int) -> Counts:
    """Up to k clusters. Each new one starts, as in Cao's start, from a dense and distant row."""
    if len(counts) >= k:
        return counts
    marginals = counts.marginals
    centres = Rows(counts.modes().slots - marginals.layout.starts, counts.centres)
    while len(centres) < k and len(
        row := best_rows(batch, partial(_novelty, marginals, centres))[0]
    ):
        centres = join_rows([centres, row])
    batch.forget()
    added = np.arange(len(counts), len(centres))
    wider = Counts.of_sweep(_padded(counts.totals, len(centres)), marginals)
    return wider.replaced(added, Counts.of_rows(centres.pick(added), marginals))


def _novelty(marginals: Marginals, centres: Rows, chunk: Chunk) -> Array:
    xp, distances = chunk.device.xp, nearest_distance(marginals, centres, chunk)
    same = 0.0 if centres.numbers is None else _ROUNDING * float(np.nansum(centres.numbers**2))
    # A row may have no category that counts.
    return xp.where(distances > same, distances * (density(marginals, chunk) + 1.0), -xp.inf)
