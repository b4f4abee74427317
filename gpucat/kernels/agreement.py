"""Checking a back end against the portable sweep on NumPy, on small tables made for the purpose."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gpucat.arrays import HOST, HostArray, Place, to_host
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Block, Kernel
from gpucat.kernels.cost_table import CostTable, exactly_summable
from gpucat.kernels.portable import PortableKernel

MakeKernel = Callable[[Layout, HostArray, Place, int], Kernel]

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


def check_kernel(make: MakeKernel, place: Place) -> None:
    rng = np.random.default_rng(0)
    for sizes, n_rows, k, is_weighted in _SAMPLES:
        layout = Layout(sizes)
        codes = rng.integers(layout.widths, size=(n_rows, len(sizes)))
        codes[0] = sizes
        weights = rng.integers(8, size=n_rows) / 4 if is_weighted else None
        chunk = Rows(codes).as_chunk(max(sizes) + 1, weights)
        table = CostTable(rng.integers(5, size=(k, layout.n_slots)) / 7)  # full of ties
        check_block(
            make(layout, layout.widths, place, n_rows).load(chunk),
            PortableKernel(layout, layout.widths, HOST, n_rows).load(chunk),
            table,
        )


def check_block(block: Block, reference: Block, table: CostTable) -> None:
    """`table` is hard; its soft forms are tried too."""
    found = block.run(lambda own: list(_results(table, own)))
    for (name, tolerance, values), (_, _, expected) in zip(
        found, _results(table, reference), strict=True
    ):
        allowed = tolerance * np.abs(expected).max()
        if values.shape != expected.shape or not (np.abs(values - expected) <= allowed).all():
            raise DisagreementError(f"its {name} differ from the reference")


def _results(table: CostTable, block: Block) -> Iterator[tuple[str, float, HostArray]]:
    k, price = table.n_clusters, partial(block.category_costs, table)
    labels = block.labels(table)
    yield "labels", 0, to_host(labels)
    yield "hard counts", 0, block.sweep(table).counts
    yield "counts by label", 0, block.count_labels(labels, k)
    yield "costs", 0, np.concat([to_host(price(rows)) for rows in block.tiles(k)], axis=1)
    yield "row sums", 0, to_host(block.row_sums(exactly_summable(table.costs[0], block.layout)))
    yield "codes", 0, to_host(block.codes_at(block.place.put(np.array([block.n_rows - 1, 0]))))
    shares = ((rows, price(rows)) for rows in block.tiles(k))
    yield "counts of shares", SOFT_TOLERANCE, block.count_shares(shares, k)
    yield "fuzzy counts", SOFT_TOLERANCE, block.sweep(replace(table, fuzziness=1.3)).counts
    totals = block.sweep(replace(table, softmax=True))
    yield "softmax totals", SOFT_TOLERANCE, np.append(totals.counts, totals.other_cost)
