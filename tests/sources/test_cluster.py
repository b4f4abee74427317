"""Dask, on a real cluster of worker processes."""

import json
import os
import signal
import socket
import time
from functools import partial
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import gpucat
from gpucat.cli import main
from gpucat.errors import DeviceFallbackWarning, InputError
from gpucat.metrics import silhouette_score
from gpucat.progress import listening
from gpucat.readers.files import open_files, parts
from gpucat.readers.inputs import files_for_workers
from tests.people import every_role
from tests.support import NAMED_STARTS, make, real

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpucat.errors.PreparationWarning"),
    pytest.mark.filterwarnings("ignore:The clusters mostly follow"),
]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1",
            dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"), silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):  # fmt: skip
        yield client


def held_keys(client):
    return {key for keys in client.has_what().values() for key in keys}


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_frame(client, people):
    expected = gpucat.fit(people, 4, n_init=1)
    parts = [people[:0], people[:1], people[1:7000], people[:0], people[7000:]]
    frame = dd.from_delayed([dask.delayed(part) for part in parts], meta=people[:0])
    holders = []

    def look(activity, _):
        if activity.startswith("Sweep"):
            holders.append([key for key in held_keys(client) if "load_partition" in str(key)])

    with listening(look):
        model = gpucat.fit(frame, 4, n_init=1)
    assert len(holders[0]) == 3
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    assert (model.cost_, model.notes_, model.device_) == (expected.cost_, expected.notes_, "cpu")
    np.testing.assert_array_equal(model.predict(frame[people.columns[::-1]]), expected.labels_)
    weights = np.arange(len(people)) % 3
    assert model.score(frame, None, weights) == pytest.approx(expected.score(people, None, weights))
    eventually(lambda: not held_keys(client))


@pytest.mark.parametrize(
    ("rule", "init"), [("fkm", "random"), *(("mwkm", s) for s in NAMED_STARTS)]
)
def test_a_weighted_array(rule, init, client):
    X, weights = real("mushroom")[0][::16], np.arange(508) % 3
    fits = [
        make(rule, 3, init=init, n_init=1).fit(table, sample_weight=weights)
        for table in (X, da.from_array(X, chunks=(200, 10)))
    ]
    np.testing.assert_array_equal(fits[0].labels_, fits[1].labels_)


def test_choosing_k_and_scoring_the_result(client):
    X = real("soybean_small")[0]
    remote = da.from_array(X, chunks=(20, -1))
    models = [gpucat.fit(table, range(3, 6), n_init=1) for table in (X, remote)]
    np.testing.assert_array_equal(models[0].labels_, models[1].labels_)
    labels = models[0].labels_
    assert silhouette_score(remote, labels) == pytest.approx(silhouette_score(X, labels))


def test_a_float_column_with_too_many_values_to_list(client):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=300_000), rng.integers(3, size=300_000)])
    local, remote = (
        gpucat.fit(table, 2, init="cao") for table in (X, da.from_array(X, chunks=(140_000, 2)))
    )
    assert local.categories_[0].tolist() == remote.categories_[0].tolist()
    np.testing.assert_array_equal(local.labels_, remote.labels_)


def test_a_partition_can_move_to_another_worker(client, people):
    moved = []

    def copy_everywhere(activity, _):
        if activity.startswith("Sweep 1:"):
            holders = {k: w for k, w in client.who_has().items() if "load_partition" in str(k)}
            client.sync(client.scheduler.replicate, keys=list(holders), n=2)
            moved.extend(key for key, found in client.who_has().items() if len(found) == 2)
            for key, [first, *_] in holders.items():
                client.sync(client.scheduler.delete_worker_data, worker_address=first, keys=[key],
                            stimulus_id="test")  # fmt: skip

    options = {"method": "kprototypes", "init": "cao", "sample_weight": np.arange(12_000) % 3}
    with listening(copy_everywhere):
        model = gpucat.fit(dd.from_pandas(people, npartitions=3), 3, **options)
    assert len(set(moved)) >= 3
    np.testing.assert_array_equal(model.labels_, gpucat.fit(people, 3, **options).labels_)


def test_mistakes_come_back_as_they_would_locally(client):
    frame = dd.from_pandas(pd.DataFrame({"a": [1.0, 2.0, None, 1.0]}), npartitions=2)
    model = gpucat.KModes(1, missing="error").fit([[1]])
    for call in (model.predict, model.fit):
        with pytest.raises(InputError, match="has missing values"):
            call(frame)
        with pytest.raises(InputError, match="no rows"):
            call(frame[frame.a > 5])
    with pytest.raises(InputError, match="has 3 values, but the table has 4 rows"):
        model.fit(frame, sample_weight=[1, 1, 1])
    with pytest.raises(InputError, match="Expected a 2D table"):
        model.fit(frame.a)
    with pytest.warns(DeviceFallbackWarning, match="on some Dask workers"):
        gpucat.KModes(2, init="cao", device="cuda:99").fit(frame)
    eventually(lambda: not held_keys(client))


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main(["fit", "-k", "3", "--init", "cao", *words])
    return stop.value.code


def test_the_command(client, people, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)  # which is not the workers' folder
    people[:500].to_csv("1.csv", index=False, sep=";")
    Path("2.csv").write_text(people[500:900].to_csv(index=False, sep=";") + ";" * 12 + "\n")
    printed = []
    for way in (["--memory-limit", "1MB"], ["--scheduler", client.scheduler.address]):
        assert command("1.csv", "2.csv", "--json", "-o", "out.tsv", *way) == 0
        printed.append((json.loads(capsys.readouterr().out), Path("out.tsv").read_text()))
    assert "2.csv: Skipped 1 row of empty cells." in printed[1][0]["notes"]
    assert printed[0] == printed[1]


@pytest.fixture
def both_ways(client, tmp_path, monkeypatch, capsys):
    """Checks that a file fits and predicts on the cluster as it does here.

    Gives the fit's output, and the number of partitions that it ended with.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(parts, "FEWEST_BYTES", 1)
    monkeypatch.setattr(parts, "MOST_BYTES", 400_000)
    absorb, n_parts = parts.FileParts.absorb, []
    monkeypatch.setattr(
        parts.FileParts, "absorb", lambda own, read: (n_parts.append(len(read)), absorb(own, read))
    )

    def outcome(name, *way):
        written = ["--json", "-o", "out.csv", "--labels-only", *way]
        if command(name, "--method", "mkm_ndm", "--model", "m.gpucat", *written):
            return {"error": capsys.readouterr().err}
        found = json.loads(capsys.readouterr().out) | {"labels": Path("out.csv").read_text()}
        with pytest.raises(SystemExit, match="0"):
            main(["predict", "m.gpucat", name, *written])
        assert Path("out.csv").read_text() == found["labels"]
        codebook = gpucat.load("m.gpucat").codebook_
        return found | {"predicted": capsys.readouterr().out, "codebook": codebook}

    def compare(name):
        local, remote = outcome(name), outcome(name, "--scheduler", client.scheduler.address)
        assert remote == local
        eventually(lambda: not held_keys(client))
        return remote, n_parts[0] if n_parts else None

    return compare


def test_one_parquet_file_is_shared_by_row_groups(both_ways, people):
    people.to_parquet("big.parquet", row_group_size=1000)
    found, n_parts = both_ways("big.parquet")
    assert (found["rows"], n_parts) == (len(people), 2)


def test_one_text_file_is_shared_by_bytes(both_ways):
    rows = [f'é{i % 3};"two\r\nlines {i % 4}";{i % 5},5\r\n' for i in range(40_000)]
    rows[100] = rows[39_000] = ";;\r\n"
    text = "Exported today\r\n\r\nkind;remark;price\r\n" + "".join(rows) + "Total;;9\r\n"
    Path("big.csv").write_bytes(text.encode("utf-8-sig"))
    found, n_parts = both_ways("big.csv")
    assert (found["rows"], n_parts) == (39_999, 4)
    assert "Skipped 2 rows of empty cells." in found["notes"]


def test_a_cut_inside_quotes_falls_back_to_one_worker(both_ways):
    rows = "".join(f"a{i % 3},b{i % 4}\n" for i in range(2000))
    Path("big.csv").write_text(f'one,two\n{rows}a0,"{rows}"\n{rows}')
    found, n_parts = both_ways("big.csv")
    assert (found["rows"], n_parts) == (4001, 1)


def test_a_late_code_page_falls_back_to_one_worker(both_ways):
    rows = "".join(f"{'a' * 60}{i % 3},b{i % 4}\n" for i in range(20_000))
    Path("big.csv").write_bytes(f"one,two\n{rows}café crème,b0\n".encode("cp1252"))
    found, n_parts = both_ways("big.csv")
    assert (found["rows"], n_parts) == (20_001, 1)
    assert any(note.startswith("Not UTF-8") for note in found["notes"])


def test_an_error_in_a_late_span_names_its_line_in_the_file(both_ways):
    rows = "".join(f"a{i % 3},b{i % 4}\n" for i in range(5000))
    Path("big.csv").write_text(f"one,two\n{rows}x,y,z\n")
    assert "line 5002: 3 fields" in both_ways("big.csv")[0]["error"]


def test_a_scheduler_that_does_not_answer(tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text("a,b\n1,2\n")
    with socket.socket() as own, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        own.bind(("127.0.0.1", 0))  # held, but not listening
        assert command(str(path), "--scheduler", f"tcp://127.0.0.1:{own.getsockname()[1]}") == 2
    assert "Cannot use the Dask scheduler" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_worker_killed_in_mid_fit(client, people):
    # A hard method, whose sums are exact however the rows are split.
    fit = partial(gpucat.fit, n_clusters=4, method="mkm_ndm", init="cao", tol=0)
    expected, killed = fit(people), []

    def kill_one(activity, _):
        if activity.startswith("Sweep 2:"):
            holder = next(w[0] for k, w in client.who_has().items() if "load_partition" in str(k))
            killed.append(client.run(os.getpid, workers=[holder])[holder])
            os.kill(killed[0], signal.SIGKILL)

    with listening(kill_one):
        model = fit(dd.from_pandas(people, npartitions=6))
    assert len(killed) == 1
    assert model.n_iter_ > 2
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    np.testing.assert_array_equal(model.cost_history_, expected.cost_history_)
    client.wait_for_workers(2)  # so that the cluster does not close while it restarts one


def test_a_codebook_and_a_weight(client):
    table, how = every_role(5000)[0], {"weight": "final weight", "n_init": 1}
    frame = dd.from_pandas(table, npartitions=3)
    expected, model = gpucat.fit(table, 3, **how), gpucat.fit(frame, 3, **how)
    assert model.codebook_ == expected.codebook_ == gpucat.inspect(frame, weight="final weight")
    np.testing.assert_array_equal(model.cluster_sizes_, expected.cluster_sizes_)
    np.testing.assert_array_equal(model.predict(frame), expected.labels_)


def test_weights_follow_the_spans_of_a_file(client, people, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "FEWEST_BYTES", 1)
    people.to_csv(path := tmp_path / "big.csv", index=False)
    weights, shared = np.arange(len(people)) % 3, files_for_workers(open_files(path))
    local, remote = (
        gpucat.fit(table, 3, method="mkm_ndm", init="cao", sample_weight=weights)
        for table in (path, shared)
    )
    assert len(shared.partitions) == 2
    np.testing.assert_array_equal(remote.labels_, local.labels_)
    assert local.score(shared, None, weights) == pytest.approx(local.score(path, None, weights))
