"""Asking for a GPU that is not there. The subprocesses simulate nothing."""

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


@pytest.mark.parametrize("cause", ["CuPy is not installed", "there is no NVIDIA driver"])
def test_the_cpu_stands_in_with_one_warning(cause, tmp_path, request):
    if "driver" in cause:
        request.getfixturevalue("machine")  # so there is CuPy, and no real GPU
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


@pytest.mark.parametrize(
    "device", ["cuda:x", "tpu", "cuda:", "cuda:-1", "cuda:0,", "CUDA", 0, None]
)
def test_an_unknown_device_lists_the_choices(device):
    with pytest.raises(InputError, match="'auto', 'cpu', 'cuda' or 'cuda:N'"):
        KModes(2, device=device).fit(T)


def test_a_gpu_may_be_named_only_once():
    with pytest.raises(InputError, match="names a GPU twice"):
        KModes(2, device="cuda:0,0").fit(T)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("status", "cause"), [(35, "too old"), (100, "sees no GPU"), (3, "does not start.*forked")]
)
def test_each_refusal_of_the_driver_is_named(cupy, monkeypatch, status, cause):
    error = cupy.cuda.runtime.CUDARuntimeError(status)
    with monkeypatch.context() as patch:
        patch.setattr(cupy.cuda.runtime, "getDeviceCount", failing(error))
        with pytest.warns(DeviceFallbackWarning, match=cause):
            assert gpucat.fit(T, 2, device="cuda").device_ == "cpu"


@pytest.mark.parametrize("device", ["cuda:2", "cuda:0,2"])
def test_no_such_device(machine, monkeypatch, device):
    with pytest.warns(DeviceFallbackWarning, match="no such device.*'cuda:0' to 'cuda:1'"):
        assert KModes(2, device=device).fit(T).device_ == "cpu"
    monkeypatch.setenv("GPUCAT_REQUIRE_GPU", "1")
    with pytest.raises(InputError, match="no such device.*GPUCAT_REQUIRE_GPU"):
        KModes(2, device=device).fit(T)


def test_a_missing_library_is_found_before_the_fit(cupy, monkeypatch):
    monkeypatch.delitem(vars(cupy.cuda), "cublas", raising=False)
    monkeypatch.setattr(cupy.cuda, "__getattr__", failing(ImportError("libcublas.so.12: none")))
    with pytest.warns(DeviceFallbackWarning, match=r"libcublas.*cupy-cuda12x\[ctk\]"):
        assert KModes(2, device="cuda").fit(T).device_ == "cpu"


def test_a_full_gpu_is_passed_over_until_it_has_room(cupy, machine, monkeypatch):
    with cupy.cuda.using_allocator(cupy.cuda.MemoryPool().malloc):  # one that holds nothing yet
        machine.memory = 0
        with pytest.warns(DeviceFallbackWarning, match="memory is full"):
            assert KModes(2, init="cao", device="cuda").fit(T).device_ == "cpu"
    machine.memory = 2**34
    assert KModes(2, init="cao", device="cuda").fit(T).device_ == "cuda:0"


def test_cuda_is_the_current_device(cupy, gpu):
    with cupy.cuda.Device(gpu.native.id):
        assert open_gpu() == gpu
