"""The container: a zip of one JSON document and plain arrays.

Nothing is compressed and no member is read twice, so a file cannot unpack to more than its size.
"""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from gpucat.arrays import HostArray
from gpucat.storage.faults import require

PLAIN_KINDS = "biufcSUmM"

_DOCUMENT = "model.json"
_LARGE = 2**30  # zipfile must be told beforehand that a member may need 64-bit sizes


def write_archive(stream: IO[bytes], document: Any, arrays: Mapping[str, HostArray]) -> None:
    """Members carry no date, so the same model gives the same bytes."""
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), json.dumps(document, allow_nan=False))
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            with archive.open(entry, "w", force_zip64=array.nbytes > _LARGE) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


class Archive:
    def __init__(self, stream: IO[bytes]) -> None:
        self._bytes_left = stream.seek(0, io.SEEK_END)
        self._zip = zipfile.ZipFile(stream)
        self._unread = {entry.filename: entry for entry in self._zip.infolist()}

    @property
    def has_document(self) -> bool:
        return _DOCUMENT in self._unread

    def document(self) -> Any:
        return json.loads(self._take(_DOCUMENT))

    def array(self, name: str) -> HostArray:
        """The header is checked first, since NumPy would allocate whatever it claims."""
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
