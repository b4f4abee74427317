import re

import pytest

from gpucat.cli import diagnosis, main, timing
from gpucat.gpu_module import GpuModule


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(list(words))
    return stop.value.code, "".join(capsys.readouterr())


@pytest.mark.thorough
def test_every_gpu_passes(cupy, capsys):
    status, text = run(capsys, "doctor", "--require-gpu")
    n_checks = 2 + 6 * cupy.cuda.runtime.getDeviceCount()
    assert (status, text.splitlines()[-1]) == (0, f"{n_checks} of {n_checks} checks passed."), text
    assert re.search(r"cuda:0: .+, sm_\d+, [\d.]+ of [\d.]+ GB free, driver for CUDA 1\d\.", text)


def test_a_wrong_kernel_fails(unused, capsys, monkeypatch):
    def skip_soft(module, name, *given, launch=GpuModule.launch, **more):
        return name == "soft_sweep" or launch(module, name, *given, **more)

    monkeypatch.setattr(GpuModule, "launch", skip_soft)
    checks = {"fused sweep": diagnosis.GPU_CHECKS["fused sweep"]}
    monkeypatch.setattr(diagnosis, "GPU_CHECKS", checks)
    status, text = run(capsys, "doctor")
    assert status == 1
    assert "FAILED  fused sweep: DisagreementError: its fuzzy counts differ" in text


def test_no_gpu_fails_only_if_one_is_required(machine, capsys):
    machine.plug_in(0)
    status, text = run(capsys, "doctor")
    assert (status, text.splitlines()[-1]) == (0, "2 of 2 checks passed. No GPU was checked.")
    assert "the driver sees no GPU" in text
    assert run(capsys, "doctor", "--require-gpu")[0] == 1


@pytest.fixture
def short_benchmark(monkeypatch):
    monkeypatch.setattr(diagnosis, "GPU_CHECKS", {})
    monkeypatch.setattr(timing, "N_ROWS", 300)
    monkeypatch.setattr(timing, "N_REPEATS", 1)


def test_the_benchmark_times_each_device_and_all(machine, capsys, short_benchmark):
    status, text = run(capsys, "doctor", "--benchmark")
    block = text.split("```")[1]
    lines = [line.split() for line in block.splitlines() if line.startswith(("kmodes", "auto"))]
    assert [line[1] for line in lines] == ["cpu", "cuda:0", "cuda:1", "cuda:all"] * 2
    assert (status, {line[-1] for line in lines}) == (0, {"0"})
    assert all(part in block for part in ("cupy-cuda12x", "cuda:1: Simulated", "favours the CPU"))


def test_the_benchmark_fails_on_other_labels(cupy, capsys, short_benchmark, monkeypatch):
    def spoiled(table, method, fit=timing.fit):
        model, labels = fit(table, method)
        labels[:7] += method.device != "cpu"
        return model, labels

    monkeypatch.setattr(timing, "fit", spoiled)
    monkeypatch.delitem(timing._FITS, "auto")
    status, text = run(capsys, "doctor", "--benchmark")
    assert status == 1
    assert re.search(r"kmodes +cuda:0 .* 7\n", text)


def test_require_gpu_makes_a_small_fit_use_it(cupy, capsys, tmp_path):
    (path := tmp_path / "t.csv").write_text("x,y\na,p\na,q\nb,r\nb,r\n")
    fit = "fit", str(path), "-k", "2", "--init", "cao", "--json", "--require-gpu"
    status, text = run(capsys, *fit)
    assert (status, '"device": "cuda:0"' in text) == (0, True)
    status, text = run(capsys, *fit, "--device", "cpu")
    assert (status, "contradicts" in text) == (2, True)
