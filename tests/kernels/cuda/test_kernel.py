"""The CUDA source: compiled for real GPUs, and emulated under the sanitizers."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from gpucat.arrays import HOST, to_host
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.device import open_gpu
from gpucat.kernels.agreement import check_chunk, check_kernel
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cuda import fused, launch
from gpucat.kernels.portable import PortableKernel
from tests.kernels.cuda.mock_cupy import mock_gpus


@pytest.mark.parametrize("architecture", [70, 75, 80, 86, 89, 90, 100, 120])
def test_nvrtc_compiles_it(real_cupy, architecture):
    nvrtc = real_cupy.cuda.nvrtc
    program = nvrtc.createProgram(launch.source(), "sweep.cu", (), ())
    try:
        nvrtc.compileProgram(program, [*launch.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}"])
    finally:
        log = nvrtc.getProgramLog(program)
        assert "sweep.cu" not in log, log  # not even a warning
    machine_code = nvrtc.getCUBIN(program)
    nvrtc.destroyProgram(program)
    assert all(f".text.{name}\0".encode() in machine_code for name in launch.KERNELS)


@pytest.fixture(scope="module", params=["thread", "address,undefined"])
def sanitized(request, build_emulator):
    with build_emulator(request.param) as emulator:
        yield emulator


@pytest.fixture
def hardware(real_cupy, sanitized):
    with mock_gpus(sanitized) as cupy:
        yield cupy.hardware[0]


def chunks(sizes, n_rows, is_weighted=False, streams=False):
    """The same rows under the fused kernel, and under the portable one on the host."""
    rng, layout, device = np.random.default_rng(0), Layout(sizes), open_gpu(0)
    codes = rng.integers(layout.widths, size=(n_rows, len(sizes)))
    codes[-1] = sizes
    weights = rng.integers(5, size=n_rows) / 8 if is_weighted else None
    encoded = Rows(codes).as_encoded(max(sizes) + 1, weights)
    kernel = fused.FusedKernel(
        launch.Launcher.compile(device), layout, layout.widths, device, n_rows
    )
    kernel.memory.always_streams, kernel.memory.tile_cells = streams, 32 if streams else 2**20
    return kernel.load(encoded), PortableKernel(layout, layout.widths, HOST, n_rows).load(encoded)


def tied_table(chunk, k):
    return CostTable(np.random.default_rng(1).integers(4, size=(k, chunk.layout.n_slots)) / 7)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    ("sizes", "k", "shared_bytes", "in_shared"),
    [
        ([3, 2, 5], 1, 2**16, (True, True)),
        ([3, 2, 5], 8, 2**16, (True, True)),
        ([3, 255, 2], 17, 2**17, (True, True)),
        ([3, 200, 2], 3, 6000, (True, False)),
        ([256, 3, 2**15 - 1, 2**15, 2], 2, 2**16, (False, False)),
    ],
)
def test_sweeps_match_the_portable_ones(hardware, sizes, k, shared_bytes, in_shared, is_weighted):
    hardware.shared_bytes = shared_bytes
    chunk, reference = chunks(sizes, 29, is_weighted)
    check_chunk(chunk, reference, tied_table(chunk, k))
    assert {run.name for run in hardware.launches} == set(launch.KERNELS)
    soft = hardware.launches[-1]
    assert (soft.shares_counts, soft.shares_table) == in_shared


def test_streamed_tiles_take_turns_on_two_streams(hardware):
    chunk, reference = chunks([3, 300, 2, 4], 53, is_weighted=True, streams=True)
    table = tied_table(chunk, 3)
    chunk.run(lambda own: own.sweep(table))
    first, second, third, fourth = (run.stream for run in hardware.launches)
    assert 0 != first == third != second == fourth != 0
    check_chunk(chunk, reference, table)


def test_a_chunk_of_many_rows_is_swept_in_several_launches(hardware, monkeypatch):
    monkeypatch.setattr(fused, "_MOST_LAUNCH_ROWS", 12)
    chunk, reference = chunks([3, 300, 2], 29, is_weighted=True)
    table = tied_table(chunk, 3)
    chunk.run(lambda own: own.sweep(table))
    assert [run.name for run in hardware.launches] == ["hard_sweep"] * 3  # 12, 12 and 5 rows
    check_chunk(chunk, reference, table)


def test_too_many_clusters_for_shared_memory_are_swept_in_two_halves(hardware):
    hardware.shared_bytes = 512
    chunk, reference = chunks([3, 2, 5], 29)
    check_chunk(chunk, reference, tied_table(chunk, 20))
    assert "soft_sweep" not in {run.name for run in hardware.launches}


def test_a_table_beyond_32_bit_indices_takes_the_portable_sweep(cupy, monkeypatch):
    monkeypatch.setattr(fused, "MOST_CELLS", 20)
    chunk, reference = chunks([3, 2, 5], 29)
    check_chunk(chunk, reference, tied_table(chunk, 3))
    assert [run.name for run in cupy.hardware[0].launches] == ["row_costs"]  # the row sums


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("sign", [1, -1])
def test_near_ties_go_to_the_first_cluster_within_reach_of_the_cheapest(cupy, scale, sign):
    # The cheapest is in the second group of eight. Only cluster 3 is near enough to tie with it.
    excess = np.array([9, 1.5, 9, 0.9, 9, 0.5, 9, 9, 9, 0, 0]) * 2.0**-30
    table = CostTable(np.repeat((sign + excess)[:, None], 2, axis=1) * scale)
    for chunk in chunks([1], 5):
        assert to_host(chunk.labels(table)).tolist() == [3] * 5


@pytest.mark.parametrize("fuzziness", [1.001, 2, 40])
def test_extreme_fuzziness_and_rows_that_cost_nothing(cupy, fuzziness):
    chunk, reference = chunks([2, 2], 40)
    table = replace(tied_table(chunk, 9), fuzziness=fuzziness)
    assert (reference.costs(table, slice(0, 40)) == 0).any()
    np.testing.assert_allclose(
        chunk.sweep(table).counts, reference.sweep(table).counts, rtol=1e-9, atol=1e-200
    )


def test_the_first_use_check_passes_with_a_real_gpus_limits(cupy):
    hardware = cupy.hardware[0]
    hardware.threads, hardware.shared_bytes = 1024, 227 * 1024
    launcher = launch.Launcher.compile(open_gpu(0))
    assert (launcher.threads, launcher.soft_threads(10), launcher.soft_threads(100)) == (
        512,
        512,
        128,
    )
    check_kernel(partial(fused.FusedKernel, launcher), open_gpu(0))


def test_a_view_with_gaps_is_never_passed_as_an_array(cupy):
    chunk, _ = chunks([3], 8, is_weighted=True)
    chunk.weights = cupy.ones(16)[::2]
    with pytest.raises(TypeError, match="contiguous float64"):
        chunk.sweep(tied_table(chunk, 2))
