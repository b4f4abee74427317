"""The compiled tally, packing and farthest row, against NumPy and the portable chunk."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucat.arrays import HOST
from gpucat.codebook.encoded import EncodedBatch, EncodedColumnGroup, Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.cpu.chunk import CpuKernel
from gpucat.kernels.cpu.loading import tally_ids
from gpucat.kernels.portable import PortableKernel

STORAGE = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "every other row": lambda ids: np.repeat(ids, 2, axis=0)[::2],
    "every other column": lambda ids: np.repeat(ids, 2, axis=1)[:, ::2],
    "wide ids": lambda ids: ids.astype(np.uint16),
}


@pytest.mark.parametrize("storage", STORAGE)
@given(
    seed=st.integers(0, 2**32),
    n_rows=st.sampled_from([1, 15, 16, 33, 2047, 2048, 4133]),
    n_columns=st.sampled_from([1, 3, 16, 17, 70]),
)
def test_ids_are_tallied_and_packed_however_they_are_stored(storage, seed, n_rows, n_columns):
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 3, 5, 18, 33, 34, 256], n_columns)
    ids = STORAGE[storage](rng.integers(sizes, size=(n_rows, n_columns)).astype(np.uint8))
    starts = np.cumsum(sizes) - sizes
    expected = np.bincount((ids + starts).ravel(), minlength=sizes.sum())
    np.testing.assert_array_equal(tally_ids(ids, starts, sizes.sum(), None), expected)

    # Two slabs, each with some of the columns, whose ids are shuffled codes.
    lookup, layout = np.concat([rng.permutation(size) for size in sizes]), Layout(sizes)
    halves = [half for half in np.array_split(rng.permutation(n_columns), 2) if len(half)]
    encoded = EncodedBatch(
        n_rows, [EncodedColumnGroup(ids, half, half, starts[half], lookup) for half in halves]
    )
    chunk = CpuKernel(layout, sizes).load(encoded)
    np.testing.assert_array_equal(chunk.codes_at(np.arange(n_rows)), lookup[ids + starts])


@given(seed=st.integers(0, 2**32))
def test_the_farthest_row_is_found_without_measuring_every_row(seed):
    rng, sizes = np.random.default_rng(seed), np.array([2, 3, 4, 300])
    layout, encoded = Layout(sizes), Rows(rng.integers(sizes, size=(150, 4))).as_encoded(300)
    compiled = CpuKernel(layout, sizes).load(encoded)
    portable = PortableKernel(layout, sizes, HOST, 150).load(encoded)
    factors, values = rng.integers(4, size=150) * 1.0, rng.integers(3, size=(9, 313)) * 1.0
    for n_centres in (1, 2, 3, 7, 9):
        expected = portable.farthest(factors, n_centres, values.__getitem__)
        assert compiled.farthest(factors, n_centres, values.__getitem__) == expected
