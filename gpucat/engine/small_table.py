"""A sample as a table of its own on the host, on which many models are tried."""

from dataclasses import dataclass, replace

import numpy as np

from gpucat.arrays import HOST, HostArray, on_grid
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.choose import choose_kernel, portable_seconds
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import Totals
from gpucat.kernels.cpu import CPU_KERNELS
from gpucat.kernels.portable import TILE_CELLS, PortableKernel
from gpucat.rules.counts import Counts, Marginals
from gpucat.sources.sampling import sampled_rows
from gpucat.sources.source import MemorySource, Source
from gpucat.threads import Workers

_N_BINS = 5
_SWEEPS_OF_A_SEARCH = 100


@dataclass(frozen=True, eq=False)
class SmallTable:
    """Its weights count observations, and its `marginals` are its own.

    It lacks the categories that none of its rows holds: `held` marks the whole table's others.
    """

    rows: Rows
    weights: HostArray
    source: MemorySource
    marginals: Marginals
    held: HostArray

    @classmethod
    def of(cls, rows: Rows, weights: HostArray, like: Marginals, k: int) -> "SmallTable":
        wide, slots = like.layout, like.layout.starts + rows.codes
        counts = np.bincount(slots.ravel(), np.repeat(weights, wide.n_columns), wide.n_slots)
        held = (counts > 0) | ~like.active
        held[np.concat([like.mode, *wide.scales])] = True
        new_slots = np.cumsum(held) - 1
        layout = Layout(wide.total(held * 1) - 1, [new_slots[scale] for scale in wide.scales])
        rows = Rows(new_slots[slots] - layout.starts)
        # Matrix products suit many models at once, while the one-hot table can be kept.
        seconds = portable_seconds(len(rows), layout.n_slots, k, _SWEEPS_OF_A_SEARCH)
        kernel = (
            PortableKernel(layout, layout.n_categories, HOST, len(rows))
            if len(rows) * layout.n_slots <= TILE_CELLS and not CPU_KERNELS.pays(seconds)
            else choose_kernel(layout, layout.widths, HOST, len(rows), k, _SWEEPS_OF_A_SEARCH)
        )
        chunk = kernel.load(rows.as_encoded(int(layout.widths.max()), weights))
        marginals = Marginals(layout, counts[held], new_slots[like.ignored], like.column_weights)
        return cls(rows, weights, MemorySource(kernel, [chunk], Workers(1)), marginals, held)

    @classmethod
    def drawn(
        cls, source: Source, marginals: Marginals, size: int, k: int, rng: np.random.Generator
    ) -> "SmallTable":
        rows, weights = sampled_rows(source, size, marginals.weight, rng)
        n_observations = marginals.weight / marginals.row_weight
        if source.n_rows > size:
            n_observations = min(n_observations, size)
        weights = weights * (n_observations / marginals.weight)
        rows, like = _with_numbers_binned(rows, marginals)
        return cls.of(rows, on_grid(weights, n_observations, 44), like, k)

    @property
    def chunk(self) -> Chunk:
        return self.source.chunks[0]

    def counts_of(self, labels: HostArray, k: int) -> Counts:
        return Counts.of_sweep(Totals(self.chunk.count_labels(labels, k)), self.marginals)

    def one_cluster(self) -> Counts:
        return Counts.of_sweep(Totals(self.marginals.counts[None]), self.marginals)

    def random_start(self, k: int, rng: np.random.Generator) -> Counts:
        """k rows, drawn by weight with none twice."""
        order = np.argsort(rng.exponential(size=len(self.weights)) / (self.weights + 1e-300))
        return Counts.of_rows(self.rows.pick(np.resize(order, k)), self.marginals)

    def widened(self, counts: Counts, whole: Marginals) -> Counts:
        """The same counts as a start for the table that it was drawn from."""
        values = np.zeros((len(counts), whole.layout.n_slots))
        values[:, self.held] = counts.totals.counts * whole.row_weight
        return replace(counts, totals=Totals(values), marginals=whole)


def _with_numbers_binned(rows: Rows, like: Marginals) -> tuple[Rows, Marginals]:
    """So that the table has a likelihood. The bins are columns after the others."""
    if rows.numbers is None:
        return rows, like
    bins, old = np.stack([_bins(numbers) for numbers in rows.numbers.T], axis=1), like.layout
    layout = Layout(np.append(old.n_categories, np.full(bins.shape[1], _N_BINS + 1)))
    scales = [start + np.arange(_N_BINS) for start in layout.starts[old.n_columns :]]
    weights = np.append(like.column_weights, [like.column_weights.max() or 1.0] * bins.shape[1])
    wider = replace(
        like,
        layout=Layout(layout.n_categories, [*old.scales, *scales]),
        counts=np.pad(like.counts, (0, layout.n_slots - old.n_slots)),
        column_weights=weights,
    )
    return Rows(np.concat([rows.codes, bins], axis=1)), wider


def _bins(numbers: HostArray) -> HostArray:
    """Bins of equal width, which keep the gaps that quantiles would hide. Missing is the last."""
    known = np.sort(numbers[~np.isnan(numbers)])
    if not len(known):
        return np.full(len(numbers), _N_BINS)
    low, high = known[len(known) // 50], known[-1 - len(known) // 50]
    edges = low + (high - low) * np.arange(1, _N_BINS) / _N_BINS
    return np.where(np.isnan(numbers), _N_BINS, np.searchsorted(edges, numbers))
