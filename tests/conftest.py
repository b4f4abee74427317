import gc
import subprocess
import sys
import textwrap
from textwrap import dedent
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import simulator
from gpucat.codebook import value_counts
from gpucat.readers.files import ReadOptions, open_files, unpack

# The benchmarks import `resource`, which Windows lacks.
collect_ignore = ["bench", "kernels/cuda/test_bench.py"] if sys.platform == "win32" else []

# Before anything can import CuPy, as Dask does. Until a test plugs in GPUs, there is no driver.
if not simulator.has_a_real_gpu() and not simulator.obstacle():
    simulator.install()

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection, which CuPy often asks for, walks every imported library


@pytest.fixture(params=["portable", "compiled"])
def each_kernel(request, monkeypatch):
    """Runs a test on both CPU paths, whatever the size of its table."""
    monkeypatch.setenv("GPUCAT_KERNEL", request.param)
    return request.param


@pytest.fixture
def save(tmp_path):
    """Write text or bytes, and give the file's name."""

    def save(content, name="t.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture(scope="session")
def read():
    """Read files to their end, into names, rows and notes."""

    def read(paths, columns=None, **options):
        table = open_files(paths, ReadOptions(**options))
        rows = [
            list(row)
            for batch in table.batches(columns)
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        ]
        notes = " ".join(table.notes)
        return SimpleNamespace(names=list(table.names), rows=rows, notes=notes, table=table)

    return read


@pytest.fixture
def small_chunks(monkeypatch):
    """Make a file of a few kilobytes cross many boundaries."""
    monkeypatch.setattr(unpack, "CHUNK_BYTES", 61)
    monkeypatch.setattr("gpucat.readers.files.blocks._BLOCK_BYTES_PER_COLUMN", 0)
    monkeypatch.setattr("gpucat.readers.files.blocks._BYTES_WORTH_THREADS", 0)
    monkeypatch.setattr("gpucat.readers.files.limits._BATCH_ROWS", 7)


@pytest.fixture
def python():
    """Run code in a new process."""

    def python(code, *arguments, **how):
        command = [sys.executable, "-c", textwrap.dedent(code), *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, **how)

    return python


@pytest.fixture
def short_lists(monkeypatch):
    """Makes a few thousand distinct values too many to list."""
    monkeypatch.setattr(value_counts, "MOST_LISTED", 512)


@pytest.fixture
def python_output():
    if sys.platform != "linux":
        pytest.skip("caps on memory and file size need Linux")

    def run(code, **options):
        command = [sys.executable, "-c", dedent(code)]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)

    return run
