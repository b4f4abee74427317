"""The container, a zip of one JSON document and plain arrays, and checked access to its parts.

Nothing is compressed and no member is read twice, so a file cannot unpack to more than its size.
`files.py` turns each fault that is raised here into an error for the user.
"""

import io
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, TypeVar

import numpy as np
from numpy.lib import format as npy

from gpucat.arrays import HostArray

PLAIN_KINDS = "biufcSUmM"

_DOCUMENT = "model.json"
_MADE_ON_UNIX = 3
_LARGE = 2**30  # zipfile must be told beforehand that a member may need 64-bit sizes
Kind = TypeVar("Kind")


class DamageError(ValueError):
    """The file breaks the format."""


class UnknownError(Exception):
    """The file holds something that only a later release writes."""


class UnkeepableError(Exception):
    """A value has no spelling in the format."""

    def __init__(self, value: object) -> None:
        kind = type(value)
        super().__init__(f"{kind.__module__}.{kind.__qualname__}".removeprefix("builtins."))


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise DamageError(otherwise)


def write_archive(stream: IO[bytes], document: Any, arrays: Mapping[str, HostArray]) -> None:
    """Members carry no date, so the same model gives the same bytes."""
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(_entry(_DOCUMENT), json.dumps(document, allow_nan=False))
        for name, array in arrays.items():
            entry = _entry(f"{name}.npy")
            with archive.open(entry, "w", force_zip64=array.nbytes > _LARGE) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)
    entry.create_system = _MADE_ON_UNIX  # or Windows would write other bytes
    return entry


class Archive:
    def __init__(self, stream: IO[bytes]) -> None:
        self._bytes_left = stream.seek(0, io.SEEK_END)
        self._zip = zipfile.ZipFile(stream)
        self._folder = ""
        self._unread = {entry.filename: entry for entry in self._zip.infolist()}

    @property
    def has_document(self) -> bool:
        return _DOCUMENT in self._unread

    def document(self) -> Any:
        return json.loads(self._take(_DOCUMENT))

    @contextmanager
    def inside(self, folder: str) -> Iterator[None]:
        """Arrays are meanwhile taken from the members whose names start so."""
        self._folder = folder
        try:
            yield
        finally:
            self._folder = ""

    def array(self, name: str) -> HostArray:
        """The header is checked first, since NumPy would allocate whatever it claims."""
        name = self._folder + name
        data = self._take(f"{name}.npy")
        stream = io.BytesIO(data)
        require(npy.read_magic(stream) == (1, 0), f"{name}.npy is not a version 1.0 array")
        shape, _, dtype = npy.read_array_header_1_0(stream)
        require(dtype.kind in PLAIN_KINDS and dtype.itemsize, f"{name}.npy is not a plain array")
        n_bytes = math.prod(shape) * dtype.itemsize
        require(n_bytes == len(data) - stream.tell(), f"{name}.npy is not as long as its shape")
        stream.seek(0)
        return np.load(stream, allow_pickle=False)

    def _take(self, name: str) -> bytes:
        require(name in self._unread, f"{name} is missing")
        entry = self._unread.pop(name)
        require(entry.compress_type == zipfile.ZIP_STORED, f"{name} is compressed")
        self._bytes_left -= max(entry.file_size, entry.compress_size)
        require(self._bytes_left >= 0, f"{name} claims more bytes than the file has")
        return self._zip.read(entry)


def field(section: Any, key: str, kind: type[Kind]) -> Kind:
    require(isinstance(section, dict) and key in section, f"{key!r} is missing")
    return _checked(section[key], key, kind)


def fields(section: Any, key: str, kind: type[Kind]) -> list[Kind]:
    return [_checked(item, key, kind) for item in field(section, key, list)]


def _checked(value: Any, key: str, kind: type[Kind]) -> Kind:
    if kind is float and type(value) is int:  # JSON does not tell 1 from 1.0
        value = float(value)
    require(type(value) is kind, f"{key!r} has the wrong type")
    return value


def numbers(
    archive: Archive, name: str, shape: tuple[int, ...], lowest: float = -np.inf
) -> HostArray:
    array = archive.array(name)
    require(array.shape == shape, f"{name}.npy has shape {array.shape}, not {shape}")
    is_sound = array.dtype.kind == "f" and np.isfinite(array).all() and (array >= lowest).all()
    require(is_sound, f"{name}.npy holds impossible values")
    return np.ascontiguousarray(array, dtype=np.float64)


def are_codes(array: HostArray, limit: Any) -> bool:
    """Whether all are whole numbers from 0 to below the limit, which may go by column."""
    is_whole = array.dtype.kind in "iu" and array.size > 0
    return bool(is_whole and array.min() >= 0 and (array.max(axis=0) < limit).all())
