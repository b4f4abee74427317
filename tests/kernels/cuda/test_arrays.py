"""Arrays of other libraries: where they are clustered, and what comes back."""

import pickle

import array_api_strict
import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat import InputError, KModes, KPrototypes
from gpucat.arrays import Device, to_host
from gpucat.datasets import make_census_like
from gpucat.kernels.agreement import check_kernel
from gpucat.kernels.cuda.portable import GpuKernel
from simulator import machine
from tests.kernels.cuda.other_libraries import cudf_frame, foreign_array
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
    [("auto", "cuda:1"), ("cuda", "cuda:1"), ("cuda:0", "cuda:0"), ("cpu", "cpu"),
     ("cuda:0,1", "cuda:0,1")],
)  # fmt: skip
def test_results_return_to_the_gpu_of_the_input(cupy, two_gpus, device, ran_on):
    with cupy.cuda.Device(1):
        given = cupy.asarray(X)
    model = fitted(given, device=device, n_jobs=2)
    assert model.device_ == ran_on
    assert_like_numpy(model, given)
    assert model.predict(given).device == given.device


def test_a_tensor_goes_to_the_gpu_if_asked(torch, gpu):
    tensor = torch.tensor(X)
    model = fitted(tensor, device=gpu.name)
    assert model.device_ == gpu.name
    assert_like_numpy(model, tensor)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", *"efd"])
def test_a_cupy_array_of_any_type(gpu, dtype, order):
    table = X.astype(dtype, order)
    if table.dtype.kind in "if":
        table -= 2
    if table.dtype.kind == "f":
        table[::7, 1], table[::5, 2], table[1::5, 2] = np.nan, 0.0, -0.0
    given = gpu.put(table)
    assert_like_numpy(fitted(given), given, table)


@pytest.mark.thorough
def test_a_column_of_more_values_than_a_byte_holds(gpu):
    table = np.column_stack([np.arange(1200) % 300, np.tile(X, (10, 1))]).astype(np.float32)
    given = gpu.put(table)
    assert_like_numpy(fitted(given), given, table)


def rows_that_came_back(n_rows):
    return [copy for copy in machine.events("download") if copy.n_bytes >= n_rows]


MANY = np.tile(X, (250, 1))


@pytest.mark.parametrize("library", ["torch", "jax.numpy"])
def test_another_librarys_array_is_swept_where_it_is(cupy, gpu, library):
    given = foreign_array(library, gpu.put(MANY.astype(np.float32)))
    machine.trace.clear()
    model = fitted(given)
    assert model.device_ == gpu.name
    if machine.is_installed:
        assert machine.launches()["hard_sweep"]
        assert not rows_that_came_back(len(MANY))
    for labels in (model.labels_, model.predict(given)):
        assert type(labels) is type(given)
        with gpu.active():
            np.testing.assert_array_equal(cupy.from_dlpack(labels).get(), fitted(MANY).labels_)


@pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
def test_a_cudf_frame_stays_on_its_gpu(cupy, monkeypatch):
    frame = pd.DataFrame(MANY[:, :3], columns=list("abc"))
    frame["word"] = np.array(["no", "yes", None], object)[MANY[:, 3] % 3]
    frame["kind"] = pd.Categorical.from_codes(MANY[:, 4] % 3, ["z", "y", "x"])
    frame["count"] = pd.Series(MANY[:, 5], dtype="Int64").mask(MANY[:, 6] == 1)
    given = cudf_frame(frame, monkeypatch)
    model, expected = fitted(given), fitted(frame)
    assert model.device_ == "cuda:0"
    assert not rows_that_came_back(len(MANY))
    np.testing.assert_array_equal(model.labels_.get(), expected.labels_)
    assert model.modes_.tolist() == expected.modes_.tolist()
    assert model.feature_names_in_.tolist() == list(frame)
    np.testing.assert_array_equal(expected.predict(given).get(), expected.labels_)
    some, cpus = (gpucat.fit(table, 3, exclude=["b"], init="cao") for table in (given, frame))
    np.testing.assert_array_equal(some.labels_.get(), cpus.labels_)


@pytest.mark.thorough
def test_chunks_chosen_columns_and_numbers(gpu):
    given = gpu.put(X)
    assert_like_numpy(fitted(iter([given[:50], given[50:]]), n_jobs=2), given)
    for make in (
        lambda table: gpucat.fit(table, 3, exclude=[1], init="bai"),
        lambda table: gpucat.fit(table, 3, method="latent_class", n_init=1),
        lambda table: KPrototypes(3, categorical=[0, 1], init="cao", chunk_rows=70).fit(table),
    ):
        np.testing.assert_array_equal(make(given).labels_.get(), make(X).labels_)


def test_the_number_of_clusters_is_chosen_alike(gpu):
    table = np.repeat(np.arange(120)[:, None] % 3, 5, axis=1)
    table[:, :2] = X[:, :2]
    model, expected = (
        gpucat.fit(table, range(2, 5), device=name, prepare=False) for name in (gpu.name, "cpu")
    )
    assert (model.device_, model.n_clusters_) == (gpu.name, 3)
    np.testing.assert_array_equal(model.labels_, expected.labels_)


@pytest.mark.usefixtures("machine")
def test_work_keeps_off_the_callers_stream(cupy):
    with cupy.cuda.Stream():
        fitted(cupy.asarray(X), n_jobs=1)
    assert {launch.stream for launch in machine.events("launch")} == {0}


def test_transform_gives_a_pandas_frame_if_asked(gpu):
    costs = KModes(3, init="cao").set_output(transform="pandas").fit_transform(gpu.put(X))
    np.testing.assert_array_equal(costs.to_numpy(), fitted(X).transform(X))


def test_a_model_of_a_cupy_array_opens_without_cupy(gpu, python, tmp_path):
    model = fitted(gpu.put(X))
    (tmp_path / "m.pickle").write_bytes(pickle.dumps(model))
    model.save(tmp_path / "m.gpucat")
    np.save(tmp_path / "X.npy", X)
    done = python(
        """
        import pickle, sys
        sys.modules["cupy"] = None
        import numpy as np, gpucat
        X, pickled = np.load("X.npy"), pickle.load(open("m.pickle", "rb"))
        for labels in pickled.labels_, pickled.predict(X), gpucat.load("m.gpucat").predict(X):
            print(labels.tolist())
        """,
        cwd=tmp_path,
    )
    assert done.stdout.splitlines() == [str(fitted(X).labels_.tolist())] * 3, done.stderr
    assert Device.of(model.labels_) == gpu


def test_a_model_fitted_on_one_device_predicts_on_any_other(gpu, torch):
    model = fitted(X, device=gpu.name)
    for device in ("cpu", "auto", "cuda:0", "cuda:all"):
        for table in (X, torch.tensor(X), gpu.put(X), array_api_strict.asarray(X)):
            labels = model.set_params(device=device).predict(table)
            assert type(labels) is type(table)
            np.testing.assert_array_equal(to_host(labels), model.labels_)
    assert model.device_ == gpu.name


@pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
@pytest.mark.parametrize("library", [pytest.param("cupy", marks=pytest.mark.thorough), "torch"])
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
