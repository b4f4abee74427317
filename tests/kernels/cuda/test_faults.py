"""A GPU that runs out of memory, fails to compile, or computes wrongly still gives right labels."""

import gc
from unittest.mock import Mock

import numpy as np
import pytest

from gpucat import DeviceFallbackWarning, FrequencyKModes, KModes, KPrototypes
from gpucat.arrays import HOST, is_out_of_memory, to_host
from gpucat.datasets import make_census_like
from gpucat.gpu_module import GpuModule, parameters_in
from gpucat.kernels.agreement import DisagreementError
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cuda import first_use, launch, memory
from gpucat.readers.inputs import open_table
from gpucat.sources.cache import DiskCache
from tests.support import ingest

X = make_census_like(3000, 3)[0][:, :40]
KERNELS = list(parameters_in(launch.source()))
both_sweeps = pytest.mark.parametrize(
    "sweep", [pytest.param("portable", marks=pytest.mark.thorough), "compiled"]
)


@pytest.fixture
def assert_as_on_the_cpu(gpu):
    def check(model, table=X, given=None, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("GPUCAT_KERNEL", "portable")
            expected = model.fit(table, device="cpu", **options).labels_
        labels = model.fit(table if given is None else given, device=gpu.name, **options).labels_
        assert model.device_ == gpu.name
        np.testing.assert_array_equal(to_host(labels), expected)

    return check


@pytest.fixture
def after_each_launch(monkeypatch):
    def watch(look):
        def watched(module, name, *shape, launch=GpuModule.launch, **given):
            launch(module, name, *shape, **given)
            look(name)

        monkeypatch.setattr(GpuModule, "launch", watched)

    return watch


def test_every_kernel_checks_itself_once(unused, assert_as_on_the_cpu, after_each_launch):
    launched = set()
    after_each_launch(launched.add)
    assert_as_on_the_cpu(KModes(3, init="cao"), X[:50])
    assert launched == set(KERNELS)
    launched.clear()
    assert_as_on_the_cpu(KModes(3, init="cao"), X[:50])
    assert launched == {"hard_sweep", "row_costs", "best_rows"}


@pytest.mark.parametrize("wrong", KERNELS)
def test_the_check_finds_any_kernel_that_misses_a_row(unused, gpu, monkeypatch, wrong):
    def spoiled(module, name, *shape, launch=GpuModule.launch, **given):
        if name == wrong:  # of best rows, only the loss of the best one shows
            given["n_rows"] = 1 if name == "best_rows" else given["n_rows"] - 1
        launch(module, name, *shape, **given)

    monkeypatch.setattr(GpuModule, "launch", spoiled)
    with pytest.raises(DisagreementError, match="differ from the reference"):
        first_use.proven_module(gpu)


@pytest.mark.thorough
def test_a_failed_compile(unused, assert_as_on_the_cpu, monkeypatch):
    monkeypatch.setattr(first_use, "source", lambda: "KERNEL none(int n) { nonsense }")
    with pytest.warns(DeviceFallbackWarning, match=r"\(CompileException: ") as caught:
        assert_as_on_the_cpu(KModes(3, init="cao"))
    assert len(caught) == 1


@pytest.mark.thorough
def test_a_wrong_result(unused, assert_as_on_the_cpu, monkeypatch):
    wrong = launch.source().replace("total += affinity;", "total += affinity + 1e-6;")
    monkeypatch.setattr(first_use, "source", lambda: wrong)
    with pytest.warns(DeviceFallbackWarning, match="differ from the reference") as caught:
        assert_as_on_the_cpu(FrequencyKModes(3, init="cao", fuzziness=1.1), X[:200])
    assert len(caught) == 1


@pytest.mark.thorough
def test_too_little_memory_for_a_tile_shrinks_it_without_a_word(
    gpu, leave_room, assert_as_on_the_cpu, monkeypatch
):
    monkeypatch.setenv("GPUCAT_KERNEL", "portable")
    leave_room(gpu, 8_000_000)  # one tile of all rows would take 17 MB
    assert_as_on_the_cpu(KModes(3, init="cao"), np.tile(X, (3, 1)))


@both_sweeps
@pytest.mark.parametrize("is_foreseen", [True, False])
def test_codes_that_do_not_fit_are_streamed(
    gpu, leave_room, assert_as_on_the_cpu, monkeypatch, sweep, is_foreseen
):
    monkeypatch.setenv("GPUCAT_KERNEL", sweep)
    if not is_foreseen:
        monkeypatch.setattr(memory.Memory, "_is_crowded", lambda _: False)
    # The portable sweep has a byte for each cell, and needs more room to work.
    table = np.tile(X, (2 if sweep == "compiled" else 4, 1))
    leave_room(gpu, 130_000 if sweep == "compiled" else 450_000)
    with pytest.warns(DeviceFallbackWarning, match=f"does not fit.*{gpu.name}") as caught:
        assert_as_on_the_cpu(
            KModes(2, init="cao", chunk_rows=1000, n_jobs=2, tol=0.1), table,
            sample_weight=np.arange(len(table)) % 3,
        )  # fmt: skip
    assert len(caught) == 1


def test_a_gpu_that_is_smaller_than_the_table(machine, gpu, leave_room, assert_as_on_the_cpu):
    leave_room(gpu, 2**30)
    table = np.tile(X, (20, 1))
    machine.memory = machine.used_bytes(gpu.native.id) + table.nbytes // 4
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        assert_as_on_the_cpu(KModes(3, init="cao"), table)


def test_memory_that_another_allocator_holds_is_not_taken_for_full(
    cupy, machine, gpu, assert_as_on_the_cpu
):
    with gpu.active():
        cupy.get_default_memory_pool().free_all_blocks()
        pool = cupy.cuda.MemoryPool()  # as RMM's does, it takes all the memory at once
        pool.malloc(2**25)
    machine.memory = machine.used_bytes(gpu.native.id)
    cupy.cuda.set_allocator(pool.malloc)
    try:
        assert_as_on_the_cpu(KModes(3, init="cao"))
    finally:
        cupy.cuda.set_allocator(cupy.get_default_memory_pool().malloc)


@pytest.mark.thorough
@pytest.mark.parametrize("sweep", ["portable", "compiled"])
def test_numbers_are_streamed_with_the_codes(assert_as_on_the_cpu, monkeypatch, sweep):
    monkeypatch.setenv("GPUCAT_KERNEL", sweep)
    monkeypatch.setattr(memory.Memory, "_is_crowded", lambda _: True)
    model = KPrototypes(3, categorical=[0, 1, 2, 3], n_init=1, chunk_rows=120, random_state=0)
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        assert_as_on_the_cpu(model, X[:200, :7])


def test_streamed_codes_beyond_the_hosts_limit_come_from_disk(cupy, monkeypatch):
    stored = []
    monkeypatch.setattr(memory.Memory, "_is_crowded", lambda _: True)
    monkeypatch.setattr(
        DiskCache, "store", lambda *given, store=DiskCache.store: stored.append(1) or store(*given)
    )
    table = np.tile(X, (20, 1))
    model = KModes(2, init=X[:2], tol=0.5)
    expected = model.fit(table).labels_
    model.set_params(memory_limit="1MB")
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        np.testing.assert_array_equal(model.fit(table, device="cuda").labels_, expected)
    assert stored


def test_a_failure_in_mid_sweep_counts_no_row_twice(
    cupy, gpu, assert_as_on_the_cpu, after_each_launch
):
    first_use.proven_module(gpu)
    turns = iter(range(10**6))

    def fail_at_times(_):
        if next(turns) in (1, 9, 14, 20):
            raise cupy.cuda.memory.OutOfMemoryError(512, 0)

    after_each_launch(fail_at_times)
    model = KModes(3, init="cao", chunk_rows=100)
    assert_as_on_the_cpu(model, X[:300])
    assert model.cluster_sizes_.sum() == 300
    assert next(turns) > 20


def test_codes_leave_the_gpu_when_another_program_takes_its_memory(cupy, gpu, leave_room):
    with ingest(open_table(np.tile(X, (4, 1))), device_name=gpu.name, chunk_rows=3000) as ingested:
        source = ingested.source
        costs = np.random.default_rng(0).random((2, source.layout.n_slots))
        expected = source.sweep(CostTable(costs)).counts
        gc.collect()
        pool, taken = cupy.get_default_memory_pool(), []
        leave_room(gpu, 0)
        while pool.free_bytes():
            taken.append(pool.malloc(1))
        with pytest.warns(DeviceFallbackWarning, match="does not fit"):
            np.testing.assert_array_equal(source.sweep(CostTable(costs)).counts, expected)
        assert not all(chunk.is_resident for chunk in source.chunks)


def test_an_input_that_leaves_no_room_to_encode_it(gpu, leave_room, assert_as_on_the_cpu):
    table = np.tile(X, (2, 1)).astype(np.int16) - 1
    given = gpu.put(table)
    leave_room(gpu, 120_000)
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        assert_as_on_the_cpu(KModes(3, init=table[:3], chunk_rows=1000), table, given)


def test_caches_are_dropped_even_when_the_tiles_cannot_shrink():
    room = memory.Memory(HOST, 1)
    room.tile_cells = 1
    chunk = Mock(cache={"density": [1.0]}, is_resident=False)
    room.chunks.add(chunk)

    def work():
        if chunk.cache:
            raise MemoryError
        return "done"

    assert room.attempt(work) == "done"


@pytest.mark.filterwarnings("ignore:The table does not fit")
def test_no_room_at_all_is_an_error_with_a_remedy(gpu, leave_room):
    leave_room(gpu, 600)
    with pytest.raises(MemoryError, match=f"{gpu.name} is out of memory.*device='cpu'"):
        KModes(3, init="cao", device=gpu.name).fit(X)


def test_every_librarys_way_to_say_out_of_memory(cupy, torch):
    cuda = cupy.cuda
    assert is_out_of_memory(cuda.runtime.CUDARuntimeError(2))
    assert is_out_of_memory(torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2 GiB"))
    assert not is_out_of_memory(cuda.runtime.CUDARuntimeError(700))
