"""Arrays kept on disk, and read through memory maps."""

import mmap
import tempfile
from threading import Lock
from typing import IO

import numpy as np

from gpucat.arrays import HostArray
from gpucat.errors import InputError

_SMALLEST_FILE = 2**26
_ALIGNMENT = 64


class DiskCache:
    """The files have no names, so the system frees them however the process ends.

    On Windows they have names, but are marked to be deleted once closed, to the same effect.
    A file lasts until the last array in it is let go. Arrays go in by `write` and never through
    the map, where a full disk would be a bus error.
    """

    def __init__(self) -> None:
        self.n_bytes = 0
        self._lock = Lock()
        self._current: tuple[IO[bytes], mmap.mmap] | None = None
        self._end = 0

    def store(self, array: HostArray) -> HostArray:
        """An equal array that needs no memory of its own. It must not be written to."""
        if not array.size:
            return array
        if array.flags.f_contiguous and not array.flags.c_contiguous:
            return self.store(array.T).T
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        with self._lock:
            try:
                mapped, start = self._append(data)
            except OSError as error:
                raise InputError(
                    f"Cannot write the disk cache in {tempfile.tempdir or 'any temporary folder'} "
                    f"after {self.n_bytes / 1e6:,.0f} MB: {error.strerror}. Set TMPDIR to a folder "
                    "with room, or raise memory_limit (--memory-limit)."
                ) from None
        return np.frombuffer(mapped, array.dtype, array.size, start).reshape(array.shape)

    def _append(self, data: memoryview) -> tuple[mmap.mmap, int]:
        if self._current is None or self._end + len(data) > len(self._current[1]):
            self.close()
            # Files grow with the cache, since each holds a descriptor.
            self._current, self._end = _new_file(max(len(data), self.n_bytes // 8)), 0
        (file, mapped), start = self._current, self._end
        file.seek(start)
        written = 0
        while written < len(data):
            written += file.write(data[written:])
        self._end += written + -written % _ALIGNMENT
        self.n_bytes += written
        return mapped, start

    def close(self) -> None:
        if self._current is not None:
            self._current[0].close()
            self._current = None


def _new_file(least: int) -> tuple[IO[bytes], mmap.mmap]:
    file = tempfile.TemporaryFile(buffering=0, prefix="gpucat-cache-")  # noqa: SIM115
    try:
        size = file.truncate(max(least, _SMALLEST_FILE))
        return file, mmap.mmap(file.fileno(), size)
    except BaseException:
        file.close()
        raise
