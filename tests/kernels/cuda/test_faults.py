"""A GPU that runs out of memory, fails to compile, or computes wrongly still gives right labels."""

import gc
from unittest.mock import Mock

import numpy as np
import pytest

from gpucat import DeviceFallbackWarning, FrequencyKModes, KModes, KPrototypes
from gpucat.arrays import HOST, is_out_of_memory
from gpucat.datasets import make_census_like
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cuda import launch, memory
from gpucat.readers.inputs import open_table
from gpucat.sources.cache import DiskCache
from tests.support import ingest

X = make_census_like(3000, 3)[0][:, :40]
both_sweeps = pytest.mark.parametrize("sweep", ["portable", "compiled"])


def assert_same_as_on_the_cpu(model, table=X, given=None, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GPUCAT_KERNEL", "portable")
        expected = model.fit(table, device="cpu", **options).labels_
    labels = model.fit(table if given is None else given, device="cuda:1", **options).labels_
    assert model.device_ == "cuda:1"
    np.testing.assert_array_equal(labels if given is None else labels.get(), expected)


def test_the_kernel_checks_itself_once(unchecked_cupy):
    launches = unchecked_cupy.hardware[1].launches
    assert_same_as_on_the_cpu(KModes(3, init="cao"), X[:50])
    assert {run.name for run in launches} == set(launch.KERNELS)
    assert {run.shares_table for run in launches} == {True, False}
    launches.clear()
    assert_same_as_on_the_cpu(KModes(3, init="cao"), X[:50])
    assert {run.name for run in launches} == {"hard_sweep", "row_costs"}


def test_a_failed_compile(real_cupy, unchecked_cupy, monkeypatch):
    def refuse(*_):
        raise real_cupy.cuda.compiler.CompileException("no such type\nmore", "", "sweep.cu", ())

    monkeypatch.setattr(unchecked_cupy.RawModule, "get_function", refuse)
    with pytest.warns(DeviceFallbackWarning, match=r"\(CompileException: no such type\)") as caught:
        assert_same_as_on_the_cpu(KModes(3, init="cao"))
    assert len(caught) == 1


@pytest.mark.parametrize("wrong", launch.KERNELS)
def test_a_wrong_result(unchecked_cupy, emulator, monkeypatch, wrong):
    def spoil(name, *shape, honest=emulator.launch):
        honest(name, *shape)
        output = shape[-1][17 if name == "row_costs" else 14]
        if name == wrong and isinstance(output, np.ndarray):
            output.flat[0] += 0.001

    monkeypatch.setattr(emulator, "launch", spoil)
    with pytest.warns(DeviceFallbackWarning, match="differ from the reference") as caught:
        assert_same_as_on_the_cpu(FrequencyKModes(3, init="cao", fuzziness=1.1), X[:200])
    assert len(caught) == 1


def test_too_little_memory_for_a_tile_shrinks_it_without_a_word(cupy, monkeypatch):
    monkeypatch.setenv("GPUCAT_KERNEL", "portable")
    cupy.hardware[1].capacity = 5_000_000
    assert_same_as_on_the_cpu(KModes(3, init="cao"))
    assert cupy.hardware[1].refusals > 0


@both_sweeps
@pytest.mark.parametrize("is_foreseen", [True, False])
def test_codes_that_do_not_fit_are_streamed(cupy, monkeypatch, sweep, is_foreseen):
    monkeypatch.setenv("GPUCAT_KERNEL", sweep)
    if not is_foreseen:
        monkeypatch.setattr(memory.Memory, "_is_crowded", lambda _: False)
    table = np.tile(X[:600] % 2, 2)
    cupy.hardware[1].capacity = table.nbytes
    model = KModes(2, init="cao", chunk_rows=300 if is_foreseen else 10, n_jobs=2, tol=0.1)
    with pytest.warns(DeviceFallbackWarning, match="does not fit.*cuda:1") as caught:
        assert_same_as_on_the_cpu(model, table, sample_weight=np.arange(len(table)) % 3)
    assert len(caught) == 1


@both_sweeps
def test_numbers_are_streamed_with_the_codes(cupy, monkeypatch, sweep):
    monkeypatch.setenv("GPUCAT_KERNEL", sweep)
    monkeypatch.setattr(memory.Memory, "_is_crowded", lambda _: True)
    model = KPrototypes(3, categorical=[0, 1, 2, 3], n_init=1, chunk_rows=120, random_state=0)
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        assert_same_as_on_the_cpu(model, X[:200, :7])


def test_streamed_codes_beyond_the_hosts_limit_come_from_disk(cupy, monkeypatch):
    stored = []
    monkeypatch.setattr(memory.Memory, "_is_crowded", lambda _: True)
    monkeypatch.setattr(
        DiskCache, "store", lambda *given, store=DiskCache.store: stored.append(1) or store(*given)
    )
    table = np.tile(X, (6, 1))
    model = KModes(2, init=X[:2], tol=0.5)
    expected = model.fit(table).labels_
    model.set_params(memory_limit="1MB")
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        np.testing.assert_array_equal(model.fit(table, device="cuda").labels_, expected)
    assert stored


def test_a_failure_in_mid_sweep_counts_no_row_twice(real_cupy, cupy, emulator, monkeypatch):
    turns = iter(range(10**6))

    def fail_at_times(*arguments, honest=emulator.launch):
        honest(*arguments)
        if next(turns) in (1, 9, 14):
            raise real_cupy.cuda.memory.OutOfMemoryError(512, 0)

    monkeypatch.setattr(emulator, "launch", fail_at_times)
    model = KModes(3, init="cao", chunk_rows=100)
    assert_same_as_on_the_cpu(model, X[:300])
    assert model.cluster_sizes_.sum() == 300
    assert next(turns) > 14


def test_codes_leave_the_gpu_when_another_program_takes_its_memory(cupy):
    hardware = cupy.hardware[0]
    with ingest(open_table(X), device_name="cuda", chunk_rows=750) as ingested:
        source = ingested.source
        costs = np.random.default_rng(0).random((2, source.layout.n_slots))
        expected = source.sweep(CostTable(costs)).counts
        gc.collect()
        hardware.capacity = hardware.used
        with pytest.warns(DeviceFallbackWarning, match="does not fit"):
            np.testing.assert_array_equal(source.sweep(CostTable(costs)).counts, expected)
        assert {chunk.is_resident for chunk in source.chunks} == {True, False}


def test_an_input_that_leaves_no_room_to_encode_it(cupy):
    table = X.astype(np.int16) - 1
    with cupy.cuda.Device(1):
        given = cupy.asarray(table)
    cupy.hardware[1].capacity = table.nbytes + 90_000
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        assert_same_as_on_the_cpu(KModes(3, init=table[:3], chunk_rows=1000), table, given)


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


def test_no_room_at_all_is_an_error_with_a_remedy(cupy):
    cupy.hardware[0].capacity = 600
    with pytest.raises(MemoryError, match="cuda:0 is out of memory.*device='cpu'"):
        KModes(3, device="cuda").fit(X)


def test_every_librarys_way_to_say_out_of_memory(real_cupy, torch):
    cuda = real_cupy.cuda
    assert is_out_of_memory(cuda.runtime.CUDARuntimeError(2))
    assert is_out_of_memory(torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2 GiB"))
    assert not is_out_of_memory(cuda.runtime.CUDARuntimeError(700))


@both_sweeps
def test_only_the_labels_come_back_and_nothing_stays(cupy, monkeypatch, sweep):
    monkeypatch.setenv("GPUCAT_KERNEL", sweep)
    table, hardware = np.tile(X[:, :5], (2, 1)), cupy.hardware[0]
    model = KModes(3, n_init=1, device="cuda", random_state=0).fit(table)
    assert [shape for shape in hardware.fetched if np.prod(shape) > 1000] == [(len(table),)]
    gc.collect()
    assert (hardware.used, model.device_) == (0, "cuda:0")
