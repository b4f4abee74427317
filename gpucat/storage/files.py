"""Writing and opening model files, with one clear error for each that cannot be used."""

import io
import os
from collections.abc import Callable
from typing import IO, TypeVar

from gpucat.atomic import PathLike, atomic_path
from gpucat.errors import InputError, MissingFileError, a_type
from gpucat.storage.archive import Archive, DamageError, UnknownError, field, require, write_archive
from gpucat.storage.document import FORMAT, VERSION, Saved, read_document, write_document
from gpucat.text import printable
from gpucat.version import __version__

Built = TypeVar("Built")

_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"ccopy_reg\n", b"cgpucat.")


def write_model(path: PathLike, saved: Saved) -> None:
    _check_path(path)
    document, arrays = write_document(saved)
    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        write_archive(stream, document, arrays)


def read_model(path: PathLike, build: Callable[[Saved], Built]) -> Built:
    """What `build` makes of the file. Its failures count as the file's."""
    with _open(path) as stream:
        try:
            return build(_read(path, stream if stream.seekable() else io.BytesIO(stream.read())))
        except (InputError, MemoryError):
            raise
        except UnknownError as error:
            raise InputError(
                f"{path} has {printable(error)}, which gpucat {__version__} does not know. It "
                "comes from a newer version: upgrade gpucat to load it."
            ) from None
        except Exception as error:  # zipfile, json and NumPy have a dozen ways to say "malformed"
            cause = error if isinstance(error, DamageError) else f"{type(error).__name__}: {error}"
            raise InputError(
                f"{path} is damaged ({printable(cause):.200}). Copy it again from where it was "
                "saved, or fit again."
            ) from error


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A model file needs a path, not {a_type(path)}. Give its name.")


def _open(path: PathLike) -> IO[bytes]:
    _check_path(path)
    try:
        return open(os.path.expanduser(path), "rb")
    except FileNotFoundError:
        raise MissingFileError(f"There is no model file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a model file.") from None


def _read(path: PathLike, stream: IO[bytes]) -> Saved:
    start = stream.read(16)
    if start.startswith(_PICKLE_STARTS):
        raise InputError(
            f"{path} is a pickle, which could run any code, so it was not opened. If you trust "
            "it, unpickle it yourself and call the model's save method."
        )
    require(start, "it is empty")
    archive = Archive(stream) if start.startswith(b"PK") else None
    document = archive.document() if archive and archive.has_document else None
    if archive is None or not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a gpucat model file. Give one that was written by a model's save "
            "method, or by gpucat fit --model."
        )
    version = field(document, "version", int)
    require(version >= 1, "its version is below 1")
    if version > VERSION:
        raise UnknownError(f"format {version}")
    return read_document(document, archive)
