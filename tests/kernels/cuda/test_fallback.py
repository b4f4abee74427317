"""Asking for a GPU that is not there. The subprocesses mock nothing of CuPy."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import gpucat
from gpucat import DeviceFallbackWarning, InputError, KModes
from gpucat.device import open_gpu
from tests.support import T

# Python's own way to say that a module is not installed.
HIDE_CUPY = "import sys; sys.modules['cupy'] = None\n"
SCRIPT = """
import json, os, sys, warnings
import gpucat
from gpucat.cli import main

def status(line):
    try:
        main(line.split())
    except SystemExit as stop:
        return stop.code

def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call("t.csv")
    return [[w.category.__name__, str(w.message)] for w in caught]

model = gpucat.KModes(2, init="cao")
seen = {"auto": said(model.fit), "loaded": [m for m in ("cupy", "torch") if sys.modules.get(m)]}
seen["cpu_labels"] = model.labels_.tolist()
model.set_params(device="cuda")
seen["calls"] = [said(call) for call in (model.fit, model.predict, model.fit_transform)]
seen["labels"], seen["device"] = model.labels_.tolist(), model.device_
seen["flag"] = status("fit t.csv -k 2 --require-gpu")
os.environ["GPUCAT_REQUIRE_GPU"] = "1"
seen["setting"] = status("fit t.csv -k 2 --device cuda")
print(json.dumps(seen))
"""


@pytest.fixture
def no_driver(real_cupy):
    if real_cupy.cuda.runtime.driverGetVersion():
        pytest.skip("this machine has an NVIDIA driver")


@pytest.mark.parametrize("cause", ["CuPy is not installed", "there is no NVIDIA driver"])
def test_the_cpu_stands_in_with_one_warning(cause, tmp_path, request):
    if "driver" in cause:
        request.getfixturevalue("no_driver")
    (tmp_path / "t.csv").write_text("\n".join(map(",".join, [["x", "y", "z"], *T])))
    # As on a cluster, the home cannot be written; CuPy by itself would fail at import.
    settings = {**os.environ, "HOME": str(tmp_path / "t.csv"), "TMPDIR": str(tmp_path)}
    settings.pop("CUPY_CACHE_DIR", None)
    settings["PYTHONPATH"] = str(Path(find_spec("gpucat").origin).parents[1])
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT if "driver" in cause else HIDE_CUPY + SCRIPT],
        cwd=tmp_path, env=settings, capture_output=True, text=True,
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["auto"] == seen["loaded"] == []
    assert (seen["labels"], seen["device"]) == (seen["cpu_labels"], "cpu")
    for [(category, message)] in seen["calls"]:
        assert category == "DeviceFallbackWarning"
        assert cause in message
    assert (seen["flag"], seen["setting"]) == (2, 2)
    assert [cause in line for line in done.stderr.splitlines()] == [True, True]


@pytest.mark.parametrize("device", ["cuda:x", "tpu", "cuda:", "cuda:-1", "CUDA", 0, None])
def test_an_unknown_device_lists_the_choices(device):
    with pytest.raises(InputError, match="'auto', 'cpu', 'cuda' or 'cuda:N'"):
        KModes(2, device=device).fit(T)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("status", "cause"), [(35, "too old"), (100, "sees no GPU"), (3, "does not start.*forked")]
)
def test_each_refusal_of_the_driver_is_named(real_cupy, cupy, monkeypatch, status, cause):
    error = real_cupy.cuda.runtime.CUDARuntimeError(status)
    monkeypatch.setattr(cupy.cuda.runtime, "getDeviceCount", failing(error))
    with pytest.warns(DeviceFallbackWarning, match=cause):
        assert gpucat.fit(T, 2, device="cuda").device_ == "cpu"


def test_no_such_device(cupy, monkeypatch):
    with pytest.warns(DeviceFallbackWarning, match="no such device.*'cuda:0' to 'cuda:1'"):
        assert KModes(2, device="cuda:2").fit(T).device_ == "cpu"
    monkeypatch.setenv("GPUCAT_REQUIRE_GPU", "1")
    with pytest.raises(InputError, match="no such device.*GPUCAT_REQUIRE_GPU"):
        KModes(2, device="cuda:2").fit(T)


def test_a_missing_library_is_found_before_the_fit(cupy, monkeypatch):
    monkeypatch.setattr(cupy.ndarray, "__matmul__", failing(ImportError("libcublas.so.12: none")))
    with pytest.warns(DeviceFallbackWarning, match=r"libcublas.*cupy-cuda12x\[ctk\]"):
        assert KModes(2, device="cuda").fit(T).device_ == "cpu"


def test_a_full_gpu_is_passed_over_until_it_has_room(cupy):
    cupy.hardware[0].capacity = 0
    with pytest.warns(DeviceFallbackWarning, match="memory is full"):
        assert KModes(2, init="cao", device="cuda").fit(T).device_ == "cpu"
    cupy.hardware[0].capacity = 2**34
    assert KModes(2, init="cao", device="cuda").fit(T).device_ == "cuda:0"


def test_auto_takes_a_gpu_only_to_fit_a_large_table(cupy, monkeypatch):
    model = KModes(2, init="cao")
    assert model.fit(T).device_ == "cpu"
    monkeypatch.setattr("gpucat.device.GPU_WORTHY_CELLS", 18)
    assert model.fit(T).device_ == "cuda:0"
    cupy.hardware[0].launches.clear()
    model.predict(T)
    assert cupy.hardware[0].launches == []
    cupy.hardware.clear()
    assert model.fit(T).device_ == "cpu"


def test_cuda_is_the_current_device(cupy):
    with cupy.cuda.Device(1):
        assert open_gpu().name == "cuda:1"
