"""Checking a back end against the portable sweep on NumPy, on small tables made for the purpose."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gpucat.arrays import HOST, Device, HostArray, to_host
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Chunk, Kernel
from gpucat.kernels.cost_table import CostTable, exactly_summable
from gpucat.kernels.portable import PortableKernel

MakeKernel = Callable[[Layout, HostArray, Device, int], Kernel]

SOFT_TOLERANCE = 1e-9
"""How far soft totals may differ between back ends, as a share of the largest."""

# Categories per column, rows, clusters, and whether rows have weights. The last has every width
# of code, and a table that no GPU's shared memory holds.
_SAMPLES = (
    ((3, 2, 9, 5), 1500, 11, False),
    ((4, 30, 2), 1100, 4, True),
    ((300, 2, 2**15, 255), 24, 3, False),
)


class DisagreementError(Exception):
    """A back end gave a wrong result."""


def check_kernel(make: MakeKernel, device: Device) -> None:
    rng = np.random.default_rng(0)
    for sizes, n_rows, k, is_weighted in _SAMPLES:
        layout = Layout(sizes)
        codes = rng.integers(layout.widths, size=(n_rows, len(sizes)))
        codes[0] = sizes
        weights = rng.integers(8, size=n_rows) / 4 if is_weighted else None
        encoded = Rows(codes).as_encoded(max(sizes) + 1, weights)
        table = CostTable(rng.integers(5, size=(k, layout.n_slots)) / 7)  # full of ties
        check_chunk(
            make(layout, layout.widths, device, n_rows).load(encoded),
            PortableKernel(layout, layout.widths, HOST, n_rows).load(encoded),
            table,
        )


def check_chunk(chunk: Chunk, reference: Chunk, table: CostTable) -> None:
    """`table` is hard; its soft forms are tried too."""
    found = chunk.run(lambda own: list(_results(table, own)))
    for (name, tolerance, values), (_, _, expected) in zip(
        found, _results(table, reference), strict=True
    ):
        require_agreement(name, values, expected, tolerance)


def require_agreement(name: str, values: HostArray, expected: HostArray, tolerance: float) -> None:
    allowed = tolerance * np.abs(expected).max()
    if values.shape != expected.shape or not (np.abs(values - expected) <= allowed).all():
        raise DisagreementError(f"its {name} differ from the reference")


def best_as_array(best: tuple[Rows, float]) -> HostArray:
    return np.append(best[0].codes, best[1])


def _results(table: CostTable, chunk: Chunk) -> Iterator[tuple[str, float, HostArray]]:
    k, costs_of = table.n_clusters, partial(chunk.category_costs, table)
    labels = chunk.labels(table)
    yield "labels", 0, to_host(labels)
    yield "hard counts", 0, chunk.sweep(table).counts
    yield "counts by label", 0, chunk.count_labels(labels, k)
    yield "costs", 0, np.concat([to_host(costs_of(rows)) for rows in chunk.tiles(k)], axis=1)
    yield "counts of all rows", 0, chunk.count_all()
    summable = exactly_summable(table.costs, chunk.layout)
    yield "row sums", 0, to_host(sums := chunk.row_sums(summable[0]))
    yield "densities", 0, to_host(densities := chunk.densities(summable[-1]))
    yield "best rows", 0, best_as_array(chunk.best_row(sums))
    for n_centres in (1, k):
        farthest = chunk.farthest_row(densities, n_centres, summable.__getitem__)
        yield "farthest rows", 0, best_as_array(farthest)
    chunk.cache.clear()
    yield "codes", 0, to_host(chunk.codes_at(chunk.device.put(np.array([chunk.n_rows - 1, 0]))))
    shares = ((rows, costs_of(rows)) for rows in chunk.tiles(k))
    yield "counts of shares", SOFT_TOLERANCE, chunk.count_shares(shares, k)
    yield "fuzzy counts", SOFT_TOLERANCE, chunk.sweep(replace(table, fuzziness=1.3)).counts
    totals = chunk.sweep(replace(table, softmax=True))
    yield "softmax totals", SOFT_TOLERANCE, np.append(totals.counts, totals.other_cost)
