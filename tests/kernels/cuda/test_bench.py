"""The benchmark's GPU suite, run in this process so that it sees simulated GPUs too."""

import json

import pytest

from bench.__main__ import main
from bench.suites import gpu


@pytest.fixture
def measured(cupy, monkeypatch, tmp_path):
    def in_this_process(task, arguments, folder, settings=None):
        for name, text in (settings or {}).items():
            monkeypatch.setenv(name, text)
        return json.loads(json.dumps(task(**arguments)))

    def run():
        line = "gpu --cases gpu-hard --rows 60 --repeats 1 --json"
        assert main([*line.split(), str(tmp_path / "out.json")]) == 0
        return json.loads((tmp_path / "out.json").read_text())["measurements"][0]

    monkeypatch.setattr(gpu, "in_fresh_process", in_this_process)
    monkeypatch.setattr(gpu, "K", 2)
    return run


@pytest.mark.thorough
def test_each_side_runs_where_it_says(measured):
    sides = measured()["sides"].values()
    assert [side["device"] for side in sides] == ["cpu", "cuda:0", "cuda:0", "cuda:0"]
    assert [side["other_labels"] for side in sides] == [0, 0, 0, 0]


def test_without_a_gpu_nothing_is_measured(machine, measured):
    machine.plug_in(0)
    assert "sees no GPU" in measured()["problem"]
