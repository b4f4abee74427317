"""How much memory a call adds to its process. Only Linux can say."""

import ctypes
import gc
import re
import resource
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def watch_peak() -> Callable[[], int | None]:
    """Start from now. The function returned gives the most resident bytes added since."""
    # Memory that a warm-up freed but kept would hide part of what the next call needs.
    gc.collect()
    if "pyarrow" in sys.modules:
        sys.modules["pyarrow"].default_memory_pool().release_unused()
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return lambda: None
    before = _bytes("self/status", "VmRSS")
    return lambda: max(0, _bytes("self/status", "VmHWM") - before)


def cap_at_available() -> None:
    """Make a peer that wants too much get a MemoryError, before it starves the machine."""
    with suppress(OSError, ValueError):
        most = _bytes("self/status", "VmData") + _bytes("meminfo", "MemAvailable")
        resource.setrlimit(resource.RLIMIT_DATA, (most, most))


def _bytes(file: str, field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+) kB", Path("/proc", file).read_text())[0])
