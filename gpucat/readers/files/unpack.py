"""A file's bytes, unpacked if its first bytes say that it is compressed."""

import re
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack
from lzma import LZMAError, LZMAFile
from typing import Any, BinaryIO

from gpucat.errors import InputError
from gpucat.readers.files import limits
from gpucat.readers.files.locate import File

CHUNK_BYTES = 1 << 20
# zipfile takes some damage for an unknown feature, or for a name that cannot be decoded.
DAMAGE = (
    OSError, EOFError, zlib.error, LZMAError, zipfile.BadZipFile, NotImplementedError, UnicodeError,
)  # fmt: skip

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
}


def compression(raw: BinaryIO) -> str | None:
    """Of a file that was just opened."""
    start = raw.read(16)
    raw.seek(0)
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, start)), None)


def span_chunks(file: File, span: range) -> Generator[tuple[bytes, float], None, None]:
    """As `byte_chunks`, for some bytes of a file that is not compressed."""
    try:
        with file.path.open("rb") as raw:
            raw.seek(span.start)
            while chunk := raw.read(min(CHUNK_BYTES, span.stop - raw.tell())):
                yield chunk, (raw.tell() - span.start) / len(span)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None


def byte_chunks(file: File) -> Generator[tuple[bytes, float], None, None]:
    """Yield the content in chunks, each with the share of the file that has been read."""
    kind = None
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(file.path.open("rb"))
            size = max(1, file.path.stat().st_size)
            kind = compression(raw)
            stream = stack.enter_context(_unpacked(file, raw, kind))
            total = 0
            while chunk := stream.read(CHUNK_BYTES):
                total += len(chunk)
                if total > max(limits.UNPACKED_ANY_RATIO_BYTES, limits.UNPACKED_RATIO * raw.tell()):
                    raise InputError(
                        f"{file} unpacks to over {limits.UNPACKED_RATIO} times its size, which is "
                        "the limit. If it really is a table, unpack it first."
                    )
                yield chunk, min(1.0, raw.tell() / size)
    except DAMAGE as error:
        if kind is None:
            raise InputError(f"Cannot read {file}: {getattr(error, 'strerror', error)}.") from None
        raise InputError(
            f"{file}: the {kind} data is cut short or damaged. Copy or download the file again."
        ) from None


def _unpacked(file: File, raw: BinaryIO, kind: str | None) -> Any:
    if kind == "gzip":
        import gzip

        return gzip.GzipFile(fileobj=raw)
    if kind == "zstd":
        import pyarrow as pa

        return pa.CompressedInputStream(raw, "zstd")
    if kind == "bzip2":
        import bz2

        return bz2.BZ2File(raw)
    if kind == "xz":
        return LZMAFile(raw)
    return _only_member(file, zipfile.ZipFile(raw)) if kind == "zip" else raw


def _only_member(file: File, archive: zipfile.ZipFile) -> Any:
    names = [
        name for name in archive.namelist() if not re.search(r"(^|/)(\.[^./]|__MACOSX|$)", name)
    ]
    if len(names) > 1:
        tables = [name for name in names if re.search(r"(?i)\.(csv|tsv|tab|data|arff)$", name)]
        names = tables or names
    if len(names) != 1:
        raise InputError(
            f"{file} holds {len(names):,} files, not one table. Unpack it and name those to read."
        )
    try:
        return archive.open(names[0])
    except RuntimeError:
        raise InputError(
            f"{file} needs a password or uses an unusual compression. Unpack it first."
        ) from None
