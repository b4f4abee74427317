"""Object files on disk, so that a machine compiles once."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from gpucat.folders import private_temporary_folder

_CHECK_BYTES = sha256().digest_size


def has_any(pattern: str) -> bool:
    with suppress(OSError):
        return any(any(folder.glob(pattern)) for folder in _folders())
    return False


def fetch(name: str) -> bytes | None:
    """A damaged file would crash the linker, so it counts as absent."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if sha256(code := stored[_CHECK_BYTES:]).digest() == stored[:_CHECK_BYTES]:
                return code
    return None


def keep(name: str, code: bytes) -> None:
    """In the first folder that takes it, if any does."""
    for folder in _folders():
        partial = folder / f".partial-{os.urandom(4).hex()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(sha256(code).digest() + code)
            partial.replace(folder / name)
        except OSError:
            with suppress(OSError):
                partial.unlink()
        else:
            return


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("GPUCAT_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    else:
        yield Path(__file__).parent / "__pycache__"
        # A home that is /tmp or the like belongs to everyone, and the cache holds code.
        with suppress(OSError, RuntimeError):
            if os.name == "nt" or not Path.home().stat().st_mode & 0o002:
                yield _users_caches() / "gpucat"
        if private := private_temporary_folder():
            yield private


def _users_caches() -> Path:
    if named := os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME"):
        return Path(named)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
