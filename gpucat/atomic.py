"""Outputs appear whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from gpucat.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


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
            temporary.replace(target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `atomic_path` would raise on entry, and leave nothing behind."""
    with _explained(path):
        target = _resolve(path)
        if target.is_file() or not target.exists():
            with _temporary_beside(target):
                pass


def _resolve(path: str | os.PathLike[str]) -> Path:
    given = Path(path).expanduser()
    if given.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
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
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full. Free some space, or write to another disk"
        elif error.errno in (errno.ENOENT, errno.ENOTDIR):
            cause = "its folder does not exist. Create it, or choose another path"
        else:
            reason = os.strerror(error.errno).lower() if error.errno else error
            cause = f"{reason}. Choose another path"
        raise InputError(f"Cannot write {path}: {cause}.") from None


def check_destination(path: PathLike, inputs: Sequence[PathLike]) -> None:
    """Refuse, before any work is done, a file that could not or should not be written."""
    # Descriptor 0 is standard input, which the shell may have opened on that very file.
    if any(_same_file(source, path) for source in (0, *inputs)):
        raise InputError(f"{path} is also an input, and would be overwritten. Choose another name.")
    check_writable(path)


def _same_file(source: PathLike | int, target: PathLike) -> bool:
    try:
        read = os.stat(source if isinstance(source, int) else os.path.expanduser(source))
        return stat.S_ISREG(read.st_mode) and os.path.samestat(
            read, os.stat(os.path.expanduser(target))
        )
    except OSError:
        return False
