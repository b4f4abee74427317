"""From what the user typed (paths, globs, folders, "-") to files on disk."""

import atexit
import glob
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NoReturn
from urllib.parse import unquote

from gpucat.atomic import PathLike
from gpucat.errors import InputError, MissingFileError, suggestion


@dataclass
class File:
    """A file that can be read many times. It prints as the name that the user knows."""

    path: Path
    name: str
    partition: dict[str, str] = field(default_factory=dict)  # from folders named key=value

    def __str__(self) -> str:
        return self.name

    def for_another_process(self) -> "File":
        return File(self.path.absolute(), self.name, self.partition)


class _Spooled(File):
    """A copy of a stream, removed with this object or on exit."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        try:
            descriptor, path = tempfile.mkstemp(prefix="gpucat-input-")
            weakref.finalize(self, _remove_copy, Path(path))
            with open(descriptor, "wb") as copy:
                shutil.copyfileobj(stream, copy, 1 << 20)
        except OSError as error:
            raise InputError(
                f"Cannot keep a temporary copy of {name}: {error.strerror}. "
                "Set TMPDIR to a folder with room, or give a file."
            ) from None
        super().__init__(Path(path), name)

    def for_another_process(self) -> NoReturn:
        raise InputError(f"Dask workers cannot read {self.name}. Save it as a file.")

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{self.name} cannot be sent to another process. Save it as a file.")


def _remove_copy(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except PermissionError:  # Windows removes no file that is still open or mapped
        atexit.register(_remove_if_free, path)


def _remove_if_free(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def locate(paths: PathLike | Sequence[PathLike]) -> list[File]:
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise InputError("No file was given. Name at least one.")
    try:
        return [file for path in given for file in _expand(os.fspath(path))]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None


def _expand(text: str) -> list[File]:
    if text == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a table in, or name a file.")
        return [_Spooled(sys.stdin.buffer, "standard input")]
    expanded = os.path.expanduser(text)
    if os.path.exists(expanded):
        return _files_at(Path(expanded))
    if text.find("://") > 1:  # one letter is a drive
        raise MissingFileError(f"{text}: only local files can be read. Download it first.")
    if glob.escape(expanded) != expanded:
        matches = sorted(glob.glob(expanded, recursive=True), key=_natural_order)
        matches = [match for match in matches if os.path.isfile(match)] or matches
        if not matches:
            raise MissingFileError(f"{text}: no file matches this pattern. Check the folder.")
        return [file for match in matches for file in _files_at(Path(match))]
    path = Path(expanded)
    hint = suggestion(path.name, os.listdir(path.parent)) if path.parent.is_dir() else ""
    raise MissingFileError(f"{text}: no such file.{hint or ' Check the path.'}")


def _files_at(path: Path) -> list[File]:
    if path.is_dir():
        return _parquet_folder(path)
    if path.is_file():
        return [File(path.absolute(), str(path))]
    if path.is_char_device() or path.is_block_device():  # it may never end
        raise InputError(f"{path} is a device, not a file. Name a file, or pipe a table in.")
    with path.open("rb") as pipe:
        return [_Spooled(pipe, str(path))]


def _parquet_folder(folder: Path) -> list[File]:
    files = []
    for path in sorted(folder.rglob("*"), key=_natural_order):
        steps = path.relative_to(folder).parts
        hidden = any(step[0] in "._" and "=" not in step for step in steps)
        if path.suffix.lower() in (".parquet", ".pq", ".parq") and path.is_file() and not hidden:
            pairs = (step.split("=", 1) for step in steps[:-1] if "=" in step)
            partition = {unquote(key): unquote(value) for key, value in pairs}
            files.append(File(path.absolute(), str(path), partition))
    if not files:
        raise InputError(
            f"{folder} is a folder with no Parquet files. "
            f"Name the files, or give a pattern such as '{folder / '*.csv'}'."
        )
    return files


def _natural_order(path: PathLike) -> list[str | int]:
    """Sort part-2 before part-10, the order in which they were written."""
    # A backslash sorts after capitals and a slash before them, which would reorder the rows.
    pieces = re.split(r"([0-9]+)", os.fspath(path).replace(os.sep, "/"))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]
