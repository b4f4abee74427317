"""The CUDA sources, as NVRTC compiles them for real GPUs and g++ does under its sanitizers."""

import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from bench import machine_code
from gpucat.gpu_module import parameters_in


def assert_compiles_well(architecture):
    for name, source in machine_code.sources().items():
        compiled = machine_code.compiled(source, architecture)
        assert "kernels.cu" not in compiled.log, compiled.log  # not even a warning
        assert compiled.registers.keys() == parameters_in(source).keys()
        assert set(compiled.local_bytes) == {0}, (name, architecture)
        if name == "sweep.cu" and architecture >= machine_code.OLDEST_READABLE:
            per_cell = machine_code.instructions_per_cell(compiled.cubin)
            assert per_cell <= machine_code.MOST_INSTRUCTIONS_PER_CELL, architecture


@pytest.mark.parametrize("place", [0, -1], ids=["oldest", "newest"])
def test_it_compiles_with_no_spills(cupy, place):
    assert_compiles_well(machine_code.architectures()[place])


@pytest.mark.thorough
def test_it_compiles_for_all_between(cupy):
    for architecture in machine_code.architectures()[1:-1]:
        assert_compiles_well(architecture)


@pytest.mark.parametrize(
    ("sanitizer", "library"), [("thread", "tsan"), ("address,undefined", "asan")]
)
def test_no_race_and_no_step_out_of_bounds(machine, sanitizer, library):
    preloaded = [
        subprocess.check_output(["g++", f"-print-file-name=lib{name}.so"], text=True).strip()
        for name in (library, "stdc++")
    ]
    # A sanitizer loads libraries itself, and so loses NVRTC's own path to its second half.
    builtins = next(f for f in metadata.files("nvidia-cuda-nvrtc-cu12") if "builtins" in f.name)
    settings = {
        "GPUCAT_SIMULATOR_SANITIZER": sanitizer, "LD_PRELOAD": " ".join(preloaded),
        "TSAN_OPTIONS": "halt_on_error=1", "ASAN_OPTIONS": "detect_leaks=0",
        "OPENBLAS_NUM_THREADS": "1", "LD_LIBRARY_PATH": str(builtins.locate().parent),
    }  # fmt: skip
    tests = Path(__file__).with_name("test_kernel.py")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-qsx", "--tb=short", "-p", "no:cacheprovider", tests],
        env=os.environ | settings, capture_output=True, text=True,
    )  # fmt: skip
    assert done.returncode == 0, (done.stdout + done.stderr)[-5000:]
    assert "skipped" not in done.stdout
