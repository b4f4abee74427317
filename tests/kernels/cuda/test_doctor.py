import pytest

from gpucat.cli import diagnosis, main
from gpucat.kernels.cuda import fused


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(list(words))
    return stop.value.code, "".join(capsys.readouterr())


def test_a_working_gpu_passes(unchecked_cupy, capsys):
    del unchecked_cupy.hardware[1]
    status, text = run(capsys, "doctor", "--require-gpu")
    assert (status, text.splitlines()[-1]) == (0, "8 of 8 checks passed."), text
    assert "cuda:0: Mock, sm_80, 17.2 of 17.2 GB free, driver for CUDA 12.8" in text
    assert len({launch.stream for launch in unchecked_cupy.hardware[0].launches}) > 2


def test_a_wrong_kernel_fails(unchecked_cupy, capsys, monkeypatch):
    monkeypatch.setattr(fused.Launcher, "soft_sweep", lambda *_: None)
    checks = {"fused sweep": diagnosis.GPU_CHECKS["fused sweep"]}
    monkeypatch.setattr(diagnosis, "GPU_CHECKS", checks)
    status, text = run(capsys, "doctor")
    assert status == 1
    assert text.count("FAILED  fused sweep: DisagreementError: its fuzzy counts differ") == 2


def test_no_gpu_fails_only_if_one_is_required(cupy, capsys):
    cupy.hardware.clear()
    status, text = run(capsys, "doctor")
    assert (status, text.splitlines()[-1]) == (0, "2 of 2 checks passed. No GPU was checked.")
    assert "the driver sees no GPU" in text
    assert run(capsys, "doctor", "--require-gpu")[0] == 1


def test_require_gpu_makes_a_small_fit_use_it(cupy, capsys, tmp_path):
    (path := tmp_path / "t.csv").write_text("x,y\na,p\na,q\nb,r\nb,r\n")
    fit = "fit", str(path), "-k", "2", "--init", "cao", "--json", "--require-gpu"
    status, text = run(capsys, *fit)
    assert (status, '"device": "cuda:0"' in text) == (0, True)
    status, text = run(capsys, *fit, "--device", "cpu")
    assert (status, "contradicts" in text) == (2, True)


@pytest.mark.gpu
def test_a_real_gpu_passes(real_gpu, capsys):
    status, text = run(capsys, "doctor", "--require-gpu")
    assert status == 0, text
