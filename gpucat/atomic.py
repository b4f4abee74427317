"""Outputs appear whole or not at all."""

import errno
import os
import stat
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from gpucat import system
from gpucat.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_SECONDS_BETWEEN_TRIES = (0.05, 0.15, 0.4, 1.0)
_LONGEST_WINDOWS_PATH = 259  # unless long paths are turned on


class _InUseError(OSError):
    """Windows replaces no file that a program has open."""


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block ends without an error.

    It has the same extension. An OSError in the block becomes an InputError that names `path`.
    """
    with _explained(path):
        target = _resolve(path)
        if target.exists() and not target.is_file():
            yield target  # a pipe or a device is written to, never replaced
            return
        with _temporary_beside(target) as temporary:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())  # some file systems report a full disk only now
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            _once_free(lambda: temporary.replace(target))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `atomic_path` would raise on entry, and leave nothing behind."""
    with _explained(path):
        target = _resolve(path)
        if target.is_file() or not target.exists():
            with _temporary_beside(target):
                pass
        if system.IS_WINDOWS and target.is_file():
            _once_free(lambda: target.open("rb+").close())  # Excel locks what it shows


def _once_free(action: Callable[[], object]) -> None:
    """On Windows, virus scanners and sync clients hold a new file open for a moment."""
    for pause in (0.0, *_SECONDS_BETWEEN_TRIES):
        time.sleep(pause)
        try:
            action()
            return
        except PermissionError:
            if not system.IS_WINDOWS:
                raise
    raise _InUseError


def _resolve(path: str | os.PathLike[str]) -> Path:
    given = Path(path).expanduser()
    if given.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if os.fspath(path).lower() != os.devnull and (fault := system.file_name_fault(given.name)):
        raise InputError(f"Cannot write {path}: {fault}. Choose another name.")
    if given.exists() and not os.access(given, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
    return given if given.exists() and not given.is_file() else Path(os.path.realpath(given))


@contextmanager
def _temporary_beside(target: Path) -> Iterator[Path]:
    # Hidden, so that a glob or a folder of Parquet never picks up what a killed run left.
    temporary = target.with_name(f".partial-{os.urandom(4).hex()}-{target.name[-50:]}")
    mode = stat.S_IMODE(target.stat().st_mode) | 0o600 if target.exists() else 0o666
    temporary.touch(mode, exist_ok=False)
    try:
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        if isinstance(error, _InUseError):
            cause = "it is open in another program, or protected. Close it, or choose another name"
        elif error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full. Free some space, or write to another disk"
        elif _is_too_long_for_windows(error):
            cause = "the path is too long for Windows. Choose a shorter one"
        elif error.errno in (errno.ENOENT, errno.ENOTDIR):
            cause = "its folder does not exist. Create it, or choose another path"
        else:
            reason = os.strerror(error.errno).lower() if error.errno else error
            cause = f"{reason}. Choose another path"
        raise InputError(f"Cannot write {path}: {cause}.") from None


def _is_too_long_for_windows(error: OSError) -> bool:
    """Windows reports that as a folder that does not exist."""
    if not (system.IS_WINDOWS and error.errno == errno.ENOENT and error.filename):
        return False
    path = os.path.abspath(error.filename)
    return len(path) > _LONGEST_WINDOWS_PATH and os.path.isdir(os.path.dirname(path))


def check_destination(path: PathLike, inputs: Sequence[PathLike]) -> None:
    """Refuse, before any work is done, a file that could not or should not be written."""
    # Descriptor 0 is standard input, which the shell may have opened on that very file.
    if any(_same_file(source, path) for source in (0, *inputs)):
        raise InputError(f"{path} is also an input, and would be overwritten. Choose another name.")
    check_writable(path)


def _same_file(source: PathLike | int, target: PathLike) -> bool:
    try:
        read = os.stat(source if isinstance(source, int) else os.path.expanduser(source))
        written = os.stat(os.path.expanduser(target))
    except OSError:
        return False
    if not (stat.S_ISREG(read.st_mode) and os.path.samestat(read, written)):
        return False
    if read.st_ino or isinstance(source, int):
        return True
    # Some network and cloud drives give every file the number 0.
    return system.comparable_path(source) == system.comparable_path(target)
