"""The memory limit, and the disk cache's life."""

import ctypes
import errno
import io
import os
import signal
import struct
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from gpucat import KModes, system
from gpucat.errors import InputError
from gpucat.progress import listening
from gpucat.sources import budget, cache

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")


def chunks(count=6):
    rng = np.random.default_rng(0)
    return (rng.integers(200, size=(20_000, 20), dtype=np.uint8) for _ in range(count))


def fit(X):
    return KModes(2, init="random", n_init=1, tol=1, memory_limit="1MB", random_state=0).fit(X)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def held_in(folder):
    """This process's open or mapped files there, even those with no name."""
    found = Path("/proc/self/maps").read_text().splitlines()
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.append(os.readlink(descriptor))
    return [line for line in found if str(folder) in line]


@pytest.mark.parametrize(
    ("given", "size"),
    [("500MB", 5e8), ("1.5 gb", 1.5e9), ("2GiB", 2**31), ("64M", 64e6), (3e9, 3e9), ("auto", None)],
)
def test_sizes(given, size):
    assert budget.check_memory_limit(given) == size


@pytest.mark.parametrize("given", ["500", 500, "lots", "-1GB", None, True, float("nan"), [1]])
def test_bad_sizes(given):
    with pytest.raises(InputError, match="memory_limit=.* such as '500MB'"):
        KModes(1, memory_limit=given).fit([[1]])


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": "90000000",
                          "job/memory.stat": "anon 10000000\nfile 70000000"}),
        ("4:memory:/elsewhere", {"memory/memory.limit_in_bytes": "90000000",
                                 "memory/memory.stat": "total_rss 10000000"}),
    ],
)  # fmt: skip
def test_the_default_is_half_of_a_containers_room(own, files, tmp_path, monkeypatch):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(budget, "_GROUP_ROOT", tmp_path)
    monkeypatch.setattr(budget, "_OWN_GROUPS", tmp_path / "own")
    assert budget.default_limit() == 40_000_000


@pytest.fixture
def no_proc(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "_MEMORY_FIGURES", tmp_path / "absent")
    monkeypatch.setattr(budget, "_OWN_GROUPS", tmp_path / "absent")


@pytest.mark.parametrize(
    ("succeeds", "free_commit", "limit"), [(1, 20e9, 5e9), (1, 6e9, 3e9), (0, 20e9, 2e9)]
)
def test_the_default_on_windows(succeeds, free_commit, limit, no_proc, monkeypatch):
    def memory_status(pointer):
        assert ctypes.string_at(pointer, 4) == struct.pack("<I", 64)
        figures = map(int, (16e9, 10e9, 30e9, free_commit, 2**47, 2**46, 0))
        ctypes.memmove(pointer, struct.pack("<2I7Q", 64, 38, *figures), 64)
        return succeeds

    libraries = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=memory_status))
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    monkeypatch.setattr(ctypes, "windll", libraries, raising=False)
    assert budget.default_limit() == limit


@pytest.mark.parametrize(("n_pages", "limit"), [(2**20, 2**32), (-1, 2e9)])
def test_the_default_on_macos(n_pages, limit, no_proc, monkeypatch):
    figures = {"SC_PHYS_PAGES": n_pages, "SC_PAGE_SIZE": 2**14}
    monkeypatch.setattr(system, "IS_WINDOWS", False)
    monkeypatch.setattr(os, "sysconf", figures.get, raising=False)
    assert budget.default_limit() == limit


def test_this_machine_tells_its_memory(monkeypatch):
    monkeypatch.setattr(budget, "_UNKNOWN_MACHINE", 0)
    assert budget.default_limit() > 10**7


def test_arrays_come_back_equal_from_several_files(monkeypatch):
    monkeypatch.setattr(cache, "_SMALLEST_FILE", 4096)
    numbers = np.arange(6000).reshape(-1, 3)
    arrays = [numbers[:7].astype("u1"), numbers.T, numbers[::2, 1:], numbers[:0], numbers[:9] / 7]
    disk = cache.DiskCache()
    copies = [disk.store(array) for array in arrays * 2]
    disk.close()
    for copy, array in zip(copies, arrays * 2, strict=True):
        np.testing.assert_array_equal(copy, array, strict=True)


@needs_proc
@pytest.mark.parametrize("moment", ["Reading: 120,000", "Encoding", "Sweep 2"])
@pytest.mark.parametrize("ending", [None, KeyboardInterrupt, RuntimeError])
def test_the_cache_goes_however_a_fit_ends(ending, moment, folder):
    seen = []

    def look(activity, _):
        if activity.startswith(moment):
            seen.append((held_in(folder), list(folder.iterdir())))
            if ending:
                raise ending

    with listening(look), suppress(KeyboardInterrupt, RuntimeError):
        fit(chunks())
    held, named = seen[0]
    assert held
    assert named == []  # so nothing is left by a kill either
    assert held_in(folder) == []


def test_a_full_disk(folder, monkeypatch):
    class Filling(io.FileIO):
        def write(self, data):
            if self.tell() > 500_000:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(data[:100_000])

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Filling(folder / "cache", "w+"))
    with pytest.raises(InputError, match="disk cache in .* No space left on device. Set TMPDIR"):
        fit(chunks())


def test_a_quota_and_then_a_kill(python_output, tmp_path):
    done = python_output(
        """
        import os, resource, signal
        import numpy as np
        from gpucat.sources.cache import DiskCache

        kept = DiskCache().store(np.ones(1000))
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))
        try:
            DiskCache().store(np.ones(10**6))
        except ValueError as error:
            print(error, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
        """,
        env={**os.environ, "TMPDIR": str(tmp_path)},
    )
    assert f"Cannot write the disk cache in {tmp_path}" in done.stdout
    assert done.returncode == -signal.SIGKILL
    assert list(tmp_path.iterdir()) == []


def test_rows_make_way_for_labels():
    allowed = budget.Budget(2000)
    allowed.reserve_labels(200)
    assert [allowed.claim(n_bytes) for n_bytes in (201, 150, 51)] == [False, True, False]
    allowed.release(150)
    assert allowed.claim(200)
