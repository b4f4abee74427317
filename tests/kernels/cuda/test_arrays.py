"""Arrays of other libraries: where they are clustered, and what comes back."""

import pickle

import array_api_strict
import numpy as np
import pytest

import gpucat
from gpucat import InputError, KModes, KPrototypes
from gpucat.arrays import Device, to_host
from gpucat.datasets import make_census_like
from gpucat.kernels.agreement import check_kernel
from gpucat.kernels.cuda.portable import GpuKernel
from tests.people import ANSWERS, People

X = make_census_like(120, 3)[0][:, :8]


def fitted(table, **params):
    return KModes(3, init="cao", **params).fit(table)


def assert_like_numpy(model, given, table=X):
    expected = fitted(table)
    assert Device.of(model.labels_) == Device.of(given)
    np.testing.assert_array_equal(to_host(model.labels_), expected.labels_)
    np.testing.assert_array_equal(model.modes_, expected.modes_)


@pytest.mark.parametrize("sweep", ["portable", "compiled"])
@pytest.mark.parametrize(
    "dtype", ["bool", "uint8", "int8", "uint16", "uint32", "uint64", "int64", "half", "bfloat16"]
)
def test_a_tensor_of_any_type(torch, monkeypatch, dtype, sweep):
    monkeypatch.setenv("GPUCAT_KERNEL", sweep)
    tensor = torch.tensor(X).to(getattr(torch, dtype))
    model = fitted(tensor)
    assert model.device_ == "cpu"
    assert_like_numpy(model, tensor, X > 0 if dtype == "bool" else X)


@pytest.mark.parametrize("n_levels", [255, 256, 257, 2**15 + 1])
def test_a_tensor_with_wide_codes(torch, monkeypatch, n_levels):
    monkeypatch.setenv("GPUCAT_KERNEL", "portable")
    table = np.column_stack([np.arange(n_levels), np.arange(n_levels) % 2])
    model = KModes(2, init=table[-2:], max_iter=3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GPUCAT_KERNEL", "compiled")
        model.fit(np.tile(table, (3, 1)))
    few = table[-300:]
    np.testing.assert_array_equal(model.transform(torch.tensor(few)), model.transform(few))


def test_no_tensor_is_made_on_pytorchs_default_device(torch, monkeypatch):
    monkeypatch.setenv("GPUCAT_KERNEL", "portable")
    tensor = torch.tensor(X / 1, requires_grad=True)
    weights = torch.ones(len(X), requires_grad=True)
    with torch.device("meta"):  # anything made there has no values
        model = KModes(3, random_state=0, n_init=1).fit(tensor, sample_weight=weights)
    expected = KModes(3, random_state=0, n_init=1).fit(X, sample_weight=np.ones(len(X)))
    np.testing.assert_array_equal(model.labels_, expected.labels_)


@pytest.mark.parametrize("streams", [False, True])
def test_the_blocks_of_a_gpu_also_take_tensors(torch, streams):
    def make(*arguments):
        kernel = GpuKernel(*arguments)
        kernel.memory.always_streams, kernel.memory.tile_cells = streams, 2**18
        return kernel

    check_kernel(make, Device.of(torch.zeros(1)))


def test_tensors_that_cannot_be_read(torch):
    with pytest.raises(InputError, match="'meta' device"):
        fitted(torch.empty(5, 2, device="meta"))
    with pytest.raises(InputError, match="to_dense"):
        fitted(torch.tensor(X).to_sparse())


@pytest.mark.parametrize(("name", "device"), [("device1", "cpu"), ("no_float64", "auto")])
def test_an_array_is_brought_to_the_cpu_if_asked_or_if_need_be(name, device):
    given = array_api_strict.asarray(X, device=array_api_strict.Device(name))
    model = fitted(given, device=device)
    assert model.device_ == "cpu"
    assert_like_numpy(model, given)


@pytest.mark.parametrize(
    ("device", "ran_on"),
    [("auto", "cuda:1"), ("cuda", "cuda:1"), ("cuda:0", "cuda:0"), ("cpu", "cpu")],
)
def test_results_return_to_the_gpu_of_the_input(cupy, device, ran_on):
    with cupy.cuda.Device(1):
        given = cupy.asarray(X)
    model = fitted(given, device=device, chunk_rows=70, n_jobs=2)
    assert model.device_ == ran_on
    assert_like_numpy(model, given)
    assert model.predict(given).device == given.device


def test_a_tensor_goes_to_the_gpu_if_asked(torch, cupy):
    tensor = torch.tensor(X)
    model = fitted(tensor, device="cuda")
    assert model.device_ == "cuda:0"
    assert_like_numpy(model, tensor)


def test_chunks_chosen_columns_and_numbers_on_the_second_gpu(cupy):
    with cupy.cuda.Device(1):
        given = cupy.asarray(X)
    assert_like_numpy(fitted(iter([given[:50], given[50:]]), n_jobs=2), given)
    for make in (
        lambda table: gpucat.fit(table, 3, exclude=[1], init="bai"),
        lambda table: gpucat.fit(table, 3, method="latent_class", n_init=1),
        lambda table: KPrototypes(3, categorical=[0, 1], init="cao", chunk_rows=70).fit(table),
    ):
        np.testing.assert_array_equal(make(given).labels_.get(), make(X).labels_)


def test_the_number_of_clusters_is_chosen_alike(cupy):
    table = np.repeat(np.arange(120)[:, None] % 3, 5, axis=1)
    table[:, :2] = X[:, :2]
    model, expected = (
        gpucat.fit(table, range(2, 5), device=name, prepare=False) for name in ("cuda:1", "cpu")
    )
    assert (model.device_, model.n_clusters_) == ("cuda:1", 3)
    np.testing.assert_array_equal(model.labels_, expected.labels_)


def test_work_keeps_off_the_callers_stream(cupy):
    with cupy.cuda.Stream():
        fitted(cupy.asarray(X), chunk_rows=70, n_jobs=1)
    assert {run.stream for run in cupy.hardware[0].launches} == {0}


def test_a_model_fitted_on_one_device_predicts_on_any_other(cupy, torch):
    stored = pickle.dumps(fitted(X, device="cuda:1"))
    assert b"cupy" not in stored
    assert b"mock" not in stored
    model = pickle.loads(stored)
    for device in ("cpu", "auto", "cuda:0"):
        for table in (X, torch.tensor(X), cupy.asarray(X), array_api_strict.asarray(X)):
            labels = model.set_params(device=device).predict(table)
            assert type(labels) is type(table)
            np.testing.assert_array_equal(to_host(labels), model.labels_)
    assert model.device_ == "cuda:1"


@pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
@pytest.mark.parametrize("library", ["cupy", "torch"])
def test_a_codebook_and_a_weight(library, request):
    people = People(200)
    answers = people.ask(4).map(ANSWERS.index).to_numpy(float)
    table = np.column_stack([answers, np.where(people.tick(4), 1, np.nan), people.amounts(1)])
    given, how = request.getfixturevalue(library).asarray(table), {"weight": 8, "init": "cao"}
    model, expected = gpucat.fit(given, 3, **how), gpucat.fit(table, 3, **how)
    assert model.codebook_ == expected.codebook_
    assert model.codebook_["x5"].role == "tick_box"
    np.testing.assert_array_equal(model.cluster_sizes_, expected.cluster_sizes_)
    np.testing.assert_array_equal(to_host(model.predict(given)), expected.labels_)
