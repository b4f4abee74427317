import json

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import gpucat
from bench.__main__ import main
from bench.chart import draw
from bench.commands import take_turns
from bench.sides import CAO, NDM
from bench.sweeps import read_floor, sweep_times
from gpucat.datasets import make_census_like

QUICK = "--rows 300 --repeats 1 --peers none --no-cold"


def run(line, tmp_path):
    saved = tmp_path / "results.json"
    assert main([*line.split(), *QUICK.split(), "--json", str(saved)]) == 0
    return json.loads(saved.read_text())


def test_the_judged_objectives_are_those_that_the_estimators_report(tmp_path, capsys):
    saved = run("census --cases fits", tmp_path)
    fits = {fit["side"]: fit for fit in saved["measurements"][0]["fits"]}
    table, _ = make_census_like(300)
    assert list(fits) == [CAO, NDM]
    assert fits[CAO]["cost"] == gpucat.KModes(10, init="cao", tol=0).fit(table).cost_
    inertia = gpucat.fit(table, 10, method="mkm_ndm").cost_
    assert fits[NDM]["inertia"] == pytest.approx(inertia, rel=1e-4)
    assert ">= 80x: not measured" in capsys.readouterr().out
    bars = [axes.patches[0].get_width() for axes in draw(tmp_path / "results.json").axes]
    assert bars == [fits[side]["times"][0] for side in (CAO, NDM)]


def test_the_default_counts_only_at_its_ari_and_on_the_seeds_table(tmp_path):
    saved = run("census --cases default --seed 5", tmp_path)
    table, truth = make_census_like(300, seed=5)
    ari = adjusted_rand_score(truth, gpucat.fit(table, 10).labels_)
    [fit], floor = saved["measurements"][0]["fits"], saved["measurements"][1]["read_floor"]
    [target] = saved["targets"]
    assert fit["ari"] == ari < 0.95
    assert (target["value"], target["is_good_enough"]) == (fit["times"][0] / floor, False)


def test_a_command_is_judged_against_its_floor_beside_its_ari(tmp_path):
    saved = run("commands --cases csv-to-csv", tmp_path)
    table, truth = make_census_like(300)
    [found], [target] = saved["measurements"], saved["targets"]
    assert found["ari"] == adjusted_rand_score(truth, gpucat.fit(table, 10).labels_)
    assert target["value"] == found["times"]["gpucat fit"][0] / found["times"]["file floor"][0]
    assert (target["target"], target["goal"]) == (2.5, 1.5)


def test_commands_take_turns(tmp_path):
    log = tmp_path / "order.txt"
    commands = {name: ["-c", f"open({str(log)!r}, 'a').write({name!r})"] for name in "ab"}
    assert list(map(len, take_turns(commands, 3, tmp_path).values())) == [3, 3]
    assert log.read_text() == "ababab"


def test_sweeps_are_recorded_from_a_real_fit(tmp_path):
    table, _ = make_census_like(300)
    np.save(codes := tmp_path / "codes.npy", table)
    found = sweep_times(CAO, codes, k=10, n_jobs=1, repeats=1)
    assert found["sweeps"] >= gpucat.KModes(10, init="cao", tol=0).fit(table).n_iter_ > 1
    assert min(found["full"], found["averaged"], read_floor(codes)["seconds"]) > 0


@pytest.mark.parametrize(
    "line", ["censsu", "small --cases fits", "--peers faiss", "--rows 0", "--seed x"]
)
def test_a_bad_flag_is_refused(line, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert line.split()[-1] in capsys.readouterr().err.splitlines()[-1]
