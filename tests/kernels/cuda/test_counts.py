"""What a fit asks of a GPU, read from the trace of simulated ones."""

import gc

import numpy as np
import pytest

from bench import gpu_counts
from gpucat import KModes, WeightedKModes
from gpucat.datasets import make_census_like
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cuda import first_use
from gpucat.kernels.cuda.launch import counts_arguments
from gpucat.kernels.cuda.memory import Memory
from gpucat.readers.inputs import open_table
from tests.support import ingest

X = make_census_like(4000, 3)[0]
_QUICK = ("cao", "default", "float32", "second")


@pytest.mark.parametrize(
    "name",
    [
        name if name in _QUICK else pytest.param(name, marks=pytest.mark.thorough)
        for name in gpu_counts.CASES
    ],
)
def test_a_first_use_keeps_to_its_budget(machine, unused, name):
    found = gpu_counts.count(name)
    assert found["same labels"]
    assert not gpu_counts.over_budget(name, found), found
    assert found["GPUs"] == {"second": [1], "both": [0, 1]}.get(name, [0])


@pytest.fixture
def steps(machine, gpu):
    """Does something, and gives what it asked of the GPU."""
    first_use.proven_module(gpu)

    def steps(work, *kinds):
        machine.trace.clear()
        work()
        return machine.events(*kinds)

    return steps


def random_costs(source, **how):
    return CostTable(np.random.default_rng(0).random((3, source.layout.n_slots)), **how)


@pytest.mark.parametrize("weights", [None, np.arange(len(X)) % 3.0], ids=["plain", "weighted"])
@pytest.mark.parametrize("how", [{}, {"softmax": True}, {"fuzziness": 1.5}], ids=str)
def test_a_sweep_is_one_launch_and_one_copy_back(steps, gpu, how, weights):
    with ingest(open_table(X), weights=weights, device_name=gpu.name) as ingested:
        costs = random_costs(ingested.source, **how)
        found = steps(lambda: ingested.source.sweep(costs), "launch", "download", "wait")
    assert [step.kind for step in found] == ["launch", "download", "wait"]


def test_rows_go_up_once_from_pinned_memory_with_no_wait(steps, gpu, monkeypatch):
    monkeypatch.setattr("gpucat.sources.local_runner.batch_rows", lambda *_: 1000)

    def load():
        with ingest(open_table(X), device_name=gpu.name):
            pass

    found = steps(load, "upload", "wait", "launch")
    assert [(step.kind, step.detail) for step in found] == [("upload", "pinned")] * 4
    assert sum(step.n_bytes for step in found) < X.nbytes / 2


def test_streamed_tiles_are_copied_while_others_are_swept(steps, gpu, monkeypatch):
    monkeypatch.setattr(Memory, "if_it_fits", lambda *_: None)
    with ingest(open_table(X), device_name=gpu.name) as ingested:
        source = ingested.source
        source.kernel.memory.tile_cells = 7000
        costs = random_costs(source)
        table, *tiles, back, wait = steps(
            lambda: source.sweep(costs), "upload", "launch", "download", "wait"
        )
    assert (table.stream, back.kind, wait.kind) == (0, "download", "wait")
    assert [step.detail for step in tiles] == ["pinned", "hard_sweep"] * (len(tiles) // 2)
    one, other = tiles[0].stream, tiles[2].stream
    assert len({0, one, other}) == 3
    assert [step.stream for step in tiles[:8]] == [one, one, other, other] * 2


def test_the_search_stays_on_the_host(steps, gpu):
    table = np.tile(X[:, :10], (2, 1))  # more than the search's first sample, less than its second
    model = KModes(3, device=gpu.name, random_state=0)
    launched = [step.detail for step in steps(lambda: model.fit(table), "launch")]
    assert set(launched) == {"gather_rows", "row_costs", "best_rows", "hard_sweep"}
    assert len(launched) <= 20
    np.testing.assert_array_equal(model.labels_, KModes(3, random_state=0).fit(table).labels_)


def test_small_weights_take_the_fused_sweep(steps, gpu):
    model = WeightedKModes(3, init=X[:3], device=gpu.name)
    launched = [step.detail for step in steps(lambda: model.fit(X), "launch")]
    assert launched.count("screened_sweep") > model.n_iter_ / 2
    assert len(launched) <= 2 * model.n_iter_ + 6


def test_equal_weights_are_counted_in_whole_numbers(gpu, monkeypatch):
    first_use.proven_module(gpu)
    are_whole = []

    def noted(module, counts, k, is_whole, *others):
        are_whole.append(is_whole)
        return counts_arguments(module, counts, k, is_whole, *others)

    monkeypatch.setattr("gpucat.kernels.cuda.fused.counts_arguments", noted)
    model = KModes(3, init="cao", device=gpu.name).fit(X, sample_weight=np.full(len(X), 2.5))
    assert set(are_whole) == {True}
    assert model.cluster_sizes_.sum() == 2.5 * len(X)


def test_nothing_stays_on_the_gpu(cupy, gpu):
    first_use.proven_module(gpu)
    with gpu.active():
        gc.collect()
        before = cupy.get_default_memory_pool().used_bytes()
        model = KModes(3, init="cao", device=gpu.name).fit(X)
        gc.collect()
        assert (cupy.get_default_memory_pool().used_bytes(), model.device_) == (before, gpu.name)
