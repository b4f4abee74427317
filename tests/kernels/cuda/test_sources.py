"""However the rows arrive, one GPU, two and a full one give the CPU's labels."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import gpucat
from gpucat import DeviceFallbackWarning, InputError, KModes
from gpucat.datasets import make_census_like
from gpucat.sources import dask_runner
from tests.sources.test_same_labels import FORMS

TABLE = pd.DataFrame(make_census_like(12_000, 3)[0][:, :50]).add_prefix("q")
HOW = {"method": "mkm_ndm", "init": "cao", "prepare": False}


@pytest.fixture(scope="module")
def expected():
    return gpucat.fit(TABLE, 3, device="cpu", **HOW).labels_


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("device", ["cuda:0", "cuda:0,1"])
def test_every_form(cupy, request, expected, tmp_path, form, device):
    if "," in device:
        request.getfixturevalue("two_gpus")
    model = gpucat.fit(FORMS[form](TABLE, tmp_path), 3, device=device, **HOW)
    assert model.device_ == device
    np.testing.assert_array_equal(model.labels_, expected)
    np.testing.assert_array_equal(model.predict(FORMS[form](TABLE, tmp_path)), expected)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_that_is_larger_than_the_gpu(gpu, leave_room, expected, tmp_path, form):
    leave_room(gpu, 180_000)  # the packed rows alone take 192,000
    with pytest.warns(DeviceFallbackWarning, match="does not fit"):
        model = gpucat.fit(FORMS[form](TABLE, tmp_path), 3, device=gpu.name, **HOW)
    assert model.device_ == gpu.name
    np.testing.assert_array_equal(model.labels_, expected)


def test_two_gpus_share_the_rows_evenly(machine):
    KModes(3, init="cao", device="cuda:all").fit(TABLE)
    rows = [copy for copy in machine.events("upload") if copy.n_bytes > 50_000]
    assert [(copy.device, copy.n_bytes) for copy in rows] == [(0, 96_000), (1, 96_000)]


def test_fewer_rows_than_gpus(two_gpus):
    model = KModes(1, device=two_gpus).fit([["a"]])
    assert (model.labels_.tolist(), model.device_) == ([0], "cuda:0")


def test_partial_fit_on_two_gpus(two_gpus):
    model, expected = (KModes(3, init="cao", device=device) for device in (two_gpus, "cpu"))
    for batch in (TABLE[:500], TABLE[500:900]):
        np.testing.assert_array_equal(*(m.partial_fit(batch).labels_ for m in (model, expected)))


@pytest.fixture
def client(cupy, tmp_path):
    """Its workers are threads, so that they see the same GPUs as the test."""
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
            dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path, silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):  # fmt: skip
        yield client


def test_each_dask_worker_takes_a_gpu_of_its_own(client, two_gpus, expected, monkeypatch):
    sizes, measure = [], dask_runner.Partition.__sizeof__

    def noted(partition):
        sizes.append((measure(partition), sum(chunk.planes.nbytes for chunk in partition.chunks)))
        return sizes[-1][0]

    monkeypatch.setattr(dask_runner.Partition, "__sizeof__", noted)
    halves = [
        client.scatter(half, workers=[worker], hash=False)
        for half, worker in zip((TABLE[:6000], TABLE[6000:]), client.nthreads(), strict=True)
    ]
    frame = dd.from_delayed(halves, meta=TABLE[:0])
    model = gpucat.fit(frame, 3, device="cuda", **HOW)
    assert model.device_ == "cuda:0, cuda:1"
    np.testing.assert_array_equal(model.labels_, expected)
    np.testing.assert_array_equal(model.predict(frame), expected)
    assert sizes
    assert all(told >= held for told, held in sizes)


def test_workers_honour_the_clients_need_of_a_gpu(client, monkeypatch):
    monkeypatch.setattr(dask_runner, "is_gpu_required", lambda: True)  # only the client's
    with pytest.raises(InputError, match="no such device.*GPUCAT_REQUIRE_GPU"):
        KModes(2, init="cao", device="cuda:99").fit(dd.from_pandas(TABLE[:20], npartitions=2))
