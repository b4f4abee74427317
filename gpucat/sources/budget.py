"""How much memory a fit may fill with rows, before they go to disk."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from functools import cached_property
from numbers import Real
from pathlib import Path
from threading import Lock

from gpucat import system
from gpucat.errors import InputError

_SIZE = re.compile(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)
_SMALLEST_LIMIT = 10**6
_TRIFLE = 2**23
_MOST_CACHE_BYTES_PER_ROW = 32
_UNKNOWN_MACHINE = 4 * 10**9
_MEMORY_FIGURES = Path("/proc/meminfo")
_GROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


def check_memory_limit(value: object) -> int | None:
    """Bytes, or None for "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    size = 0.0
    if isinstance(value, str) and (match := _SIZE.fullmatch(value)):
        power = "kmgt".index(match[2].lower()) + 1 if match[2] else 0
        size = float(match[1]) * (1024 if match[3] else 1000) ** power
    elif isinstance(value, Real):
        size = float(value)
    if not _SMALLEST_LIMIT <= size < float("inf"):
        raise InputError(
            f"memory_limit={value!r} cannot be used. Give a size of at least 1 MB, such as "
            "'500MB' or '2GiB', a number of bytes, or 'auto'."
        )
    return int(size)


def default_limit() -> int:
    """Half of what the machine has free, or of what a container or batch job has left."""
    return max(_SMALLEST_LIMIT, min([_machine_memory(), *_group_memory()]) // 2)


def _machine_memory() -> int:
    if system.IS_WINDOWS:
        return _windows_memory()
    with suppress(OSError, KeyError):
        return _figures(_MEMORY_FIGURES)["MemAvailable:"] * 1024
    # macOS keeps next to nothing free, and compresses on demand, so half of all is taken as free.
    with suppress(AttributeError, ValueError, OSError):
        if (n_pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return n_pages * os.sysconf("SC_PAGE_SIZE") // 2
    return _UNKNOWN_MACHINE


class _WindowsMemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("free_physical", ctypes.c_uint64),
        ("total_commit", ctypes.c_uint64),
        ("free_commit", ctypes.c_uint64),
        ("address_space", ctypes.c_uint64 * 3),
    )


def _windows_memory() -> int:
    status = _WindowsMemoryStatus(length=ctypes.sizeof(_WindowsMemoryStatus))
    kernel = ctypes.windll.kernel32  # type: ignore[attr-defined, unused-ignore]
    if not kernel.GlobalMemoryStatusEx(ctypes.pointer(status)):
        return _UNKNOWN_MACHINE
    # Windows does not overcommit, so an allocation can fail while memory is still free.
    return min(status.free_physical, status.free_commit)


def _group_memory() -> list[int]:
    """The room in this process's control group and in each above it, in either version."""
    try:
        groups = [line.split(":", 2)[1:] for line in _lines(_OWN_GROUPS)]
    except OSError:
        return []
    rooms = []
    for controller, path in groups:
        if controller not in ("", "memory"):
            continue
        limit_file, used = (
            ("memory.limit_in_bytes", "total_rss") if controller else ("memory.max", "anon")
        )
        own = Path(path.lstrip("/"))
        for folder in (_GROUP_ROOT / controller / group for group in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group, or the word "max"
                limit = int((folder / limit_file).read_bytes())
                rooms.append(limit - _figures(folder / "memory.stat").get(used, 0))
    return rooms


def _figures(path: Path) -> dict[str, int]:
    return {words[0]: int(words[1]) for words in map(str.split, _lines(path))}


def _lines(path: Path) -> list[str]:
    return os.fsdecode(path.read_bytes()).splitlines()


def give_back_memory() -> None:
    """Allocators keep what reading has freed, where the sweeps that follow cannot use it."""
    if "pyarrow" in sys.modules:
        sys.modules["pyarrow"].default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)


class Budget:
    """Half of the limit is for rows and labels, and half for the chunks' caches."""

    def __init__(self, limit: int | None) -> None:
        self._limit, self._claimed = limit, 0
        self._lock = Lock()

    def claim(self, n_bytes: int) -> bool:
        """Whether so many bytes of rows may stay in memory."""
        with self._lock:
            fits = self._fits(self._claimed + n_bytes)
            self._claimed += n_bytes * fits
            return fits

    def reserve_labels(self, n_rows: int) -> None:
        """Labels must be in memory, so rows make way for them."""
        with self._lock:
            self._claimed += 4 * n_rows

    def release(self, n_bytes: int) -> None:
        with self._lock:
            self._claimed -= n_bytes

    def for_caches(self, n_rows: int) -> int | None:
        """The bytes that caches may take, or None if they cannot reach that."""
        return None if self._fits(n_rows * _MOST_CACHE_BYTES_PER_ROW) else self._half

    def _fits(self, n_bytes: int) -> bool:
        # Asking the system for its memory would be a good part of a small fit's time.
        return (self._limit is None and n_bytes <= _TRIFLE) or n_bytes <= self._half

    @cached_property
    def _half(self) -> int:
        return (self._limit or default_limit()) // 2
