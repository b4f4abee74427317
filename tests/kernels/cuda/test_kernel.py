"""The hand-written kernels against the portable sweep, on grids of a few threads.

test_machine_code.py runs this file again under each sanitizer. Those cannot run CuPy's own
kernels, so nothing here may launch one.
"""

from dataclasses import replace

import numpy as np
import pytest

from gpucat.arrays import HOST, Device, to_host
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.gpu_module import GpuModule
from gpucat.kernels.agreement import check_chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cost_terms import CostTerms
from gpucat.kernels.cuda import launch
from gpucat.kernels.cuda.loading import FusedKernel
from gpucat.kernels.cuda.screening import queue_screening
from gpucat.kernels.portable import PortableKernel
from gpucat.readers import gpu_factoring


@pytest.fixture
def gpu(cupy):
    import array_api_compat.cupy

    with cupy.cuda.using_allocator(None):  # a pool's spare bytes would hide a step beyond an array
        yield Device(array_api_compat.cupy, cupy.cuda.Device(0))


def small(source, gpu, shared_bytes=2**15):
    module = GpuModule.compile(source, gpu)
    return replace(module, threads=8, most_blocks=2, shared_bytes=shared_bytes)


@pytest.fixture
def chunks(gpu):
    def chunks(sizes, n_rows, is_weighted=False, streams=False, home=HOST, shared_bytes=2**15):
        """The same rows under the fused kernel, and under the portable one on the host."""
        rng, layout = np.random.default_rng(0), Layout(sizes)
        codes = rng.integers(layout.widths, size=(n_rows, len(sizes)))
        codes[-1] = sizes
        weights = rng.integers(5, size=n_rows) / 8 if is_weighted else None
        module = small(launch.source(), gpu, shared_bytes)
        kernel = FusedKernel(module, layout, layout.widths, gpu, n_rows)
        kernel.memory.always_streams, kernel.memory.tile_cells = streams, 32 if streams else 2**20
        portable = PortableKernel(layout, layout.widths, HOST, n_rows)
        return [
            own.load(Rows(ids).as_encoded(max(sizes) + 1, weights))
            for own, ids in [(kernel, home.put(codes)), (portable, codes)]
        ]

    return chunks


def tied_table(chunk, k):
    return CostTable(np.random.default_rng(1).integers(4, size=(k, chunk.layout.n_slots)) / 7)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    ("sizes", "k", "shared_bytes"),
    [
        ([3, 2, 5], 1, 2**15),
        ([3, 2, 5, 17, 1, 30], 6, 2**15),
        ([3, 255, 2], 17, 2**15),
        ([3, 200, 2, 9, 9, 9], 3, 1200),  # only the first counts are in shared memory
        ([256, 3, 2**15 - 1, 2**16, 2], 2, 2**15),
    ],
)
def test_sweeps_match_the_portable_ones(chunks, gpu, sizes, k, shared_bytes, is_weighted):
    home = gpu if is_weighted else HOST  # where the rows are packed
    chunk, reference = chunks(sizes, 29, is_weighted, home=home, shared_bytes=shared_bytes)
    check_chunk(chunk, reference, tied_table(chunk, k))


def test_streamed_tiles(chunks):
    chunk, reference = chunks([3, 300, 2, 4], 53, is_weighted=True, streams=True)
    table = tied_table(chunk, 3)
    for own in (table, replace(table, softmax=True)):
        found = chunk.run(lambda chunk, own=own: chunk.sweep(own))
        np.testing.assert_allclose(found.counts, reference.sweep(own).counts, rtol=1e-9)
    assert (to_host(chunk.labels(table)) == reference.labels(table)).all()


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("has_whole", [False, True])
def test_rows_that_a_screen_leaves_in_doubt_are_counted_by_the_host(chunks, has_whole, streams):
    chunk, reference = chunks([3, 2, 40], 90, is_weighted=has_whole, streams=streams)
    steps = np.random.default_rng(2).integers(3, size=(2, 4, chunk.layout.n_slots))
    terms = CostTerms(-50.0 * steps[0] - 9, steps[1] // 2 / 1 if has_whole else None)
    table = CostTable(terms.summed(), terms=terms)
    assert 0 < chunk.run(lambda own: to_host(queue_screening(own, table, None)[0]))[-1] < 90
    counts = chunk.run(lambda own: own.sweep(table)).counts
    np.testing.assert_array_equal(counts, reference.sweep(table).counts)


@pytest.mark.parametrize("order", "CF")
def test_squared_distances(chunks, gpu, order):
    chunk, _ = chunks([2], 3)
    chunk.numbers = gpu.put(np.array([[9, 9], [1, np.nan], [3, 4]], order=order))
    costs = chunk.number_costs(np.array([[0.0, 0.0], [1.0, 1.0]]), slice(1, 3))
    assert to_host(costs).tolist() == [[1, 25], [0, 13]]


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("sign", [1, -1])
def test_near_ties_go_to_the_first_cluster_within_reach_of_the_cheapest(chunks, scale, sign):
    # The cheapest is in the second group of six. Only cluster 3 is near enough to tie with it.
    excess = np.array([9, 1.5, 9, 0.9, 9, 0.5, 9, 9, 9, 0, 0]) * 2.0**-30
    table = CostTable(np.repeat((sign + excess)[:, None], 2, axis=1) * scale)
    for chunk in chunks([1], 5):
        assert to_host(chunk.labels(table)).tolist() == [3] * 5


@pytest.mark.parametrize("fuzziness", [1.001, 2, 40])
def test_extreme_fuzziness_and_rows_that_cost_nothing(chunks, fuzziness):
    chunk, reference = chunks([2, 2], 40)
    table = replace(tied_table(chunk, 9), fuzziness=fuzziness)
    assert (reference.costs(table, slice(0, 40)) == 0).any()
    np.testing.assert_allclose(
        chunk.sweep(table).counts, reference.sweep(table).counts, rtol=1e-9, atol=1e-200
    )


@pytest.mark.parametrize("weights", [None, np.arange(40) / 4])
def test_ids_are_tallied(gpu, weights):
    ids = np.random.default_rng(0).integers([3, 250], size=(40, 2)).astype(np.uint8)
    module = small(launch.source(), gpu, shared_bytes=400)
    found = launch.queue_tally(module, gpu.put(ids), np.array([0, 3]), 253, weights)
    expected = np.concat([np.bincount(ids[:, j], weights, n) for j, n in enumerate([3, 250])])
    np.testing.assert_array_equal(to_host(found), expected)


def test_values_become_ids_unless_they_are_too_many(gpu, monkeypatch):
    monkeypatch.setattr(gpu_factoring, "_module", lambda _: small(gpu_factoring.source(), gpu))
    rows = np.random.default_rng(0).permutation(300)
    columns = [rows % 256 - 9, rows, np.where(rows % 3, rows % 5 / 2, np.nan).astype(np.float32)]
    groups = gpu_factoring.hashed_groups([gpu.put(column) for column in columns], gpu)
    assert [group.columns for group in groups] == [[0], [2]]
    for group, column in zip(groups, columns[::2], strict=True):
        levels = np.append(group.levels[0], np.nan)
        np.testing.assert_array_equal(levels[to_host(group.ids.T)[0]], column)


def test_a_view_with_gaps_is_never_passed_as_an_array(chunks, gpu):
    chunk, _ = chunks([3], 8, is_weighted=True)
    chunk.weights = gpu.put(np.ones(16))[::2]
    with pytest.raises(TypeError, match="contiguous float64"):
        chunk.sweep(tied_table(chunk, 2))
