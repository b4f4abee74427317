"""Which reader a file needs, from its content."""

import re
import zipfile
from collections.abc import Sequence
from contextlib import closing, suppress

from gpucat.errors import InputError
from gpucat.readers.files.decoding import utf8_chunks
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Reader
from gpucat.readers.files.unpack import DAMAGE

_PARQUET = re.compile(rb"PAR1.*[\0-\x08\x0e-\x1f]", re.S)  # text may start with PAR1 too
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_STATISTICAL = {
    "sav": rb"\$FL[23].{60}(?:[\x02\x03]\0{3}|\0{3}[\x02\x03])",
    "dta": rb"<stata_dta><header>|[\x68-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB(?:RARY|V8) +HEADER RECORD!{7}",
}
_ARFF = re.compile(rb"(?:\s++|%[^\r\n]*+)*+@(?:relation|attribute)\s", re.I)


def open_reader(file: File, options: ReadOptions, expected: Sequence[str] | None) -> Reader:
    """Readers are imported on demand, as each brings its own library."""
    try:
        with file.path.open("rb") as stream:
            start = stream.read(68)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check its permissions.") from None
    if _PARQUET.match(start):
        from gpucat.readers.files.parquet import ParquetReader

        return ParquetReader(file, options)
    if start.startswith(b"\x93NUMPY"):
        from gpucat.readers.files.npy import NpyReader

        return NpyReader(file, options)
    for kind, signature in _STATISTICAL.items():
        if re.match(signature, start, re.S):
            from gpucat.readers.files.statistical import StatisticalReader

            return StatisticalReader(file, options, kind)
    if start.startswith(_OLD_EXCEL) or (start.startswith(b"PK") and _is_workbook(file)):
        from gpucat.readers.files.excel import ExcelReader

        return ExcelReader(file, options, expected)
    with closing(utf8_chunks(file, options, lambda *_: None)) as chunks:
        text, _ = next(chunks, (b"", 1.0))
    if _ARFF.match(text):
        from gpucat.readers.files.arff import ArffReader

        return ArffReader(file, options)
    from gpucat.readers.files.delimited import DelimitedReader

    return DelimitedReader(file, options, expected)


def _is_workbook(file: File) -> bool:
    with suppress(*DAMAGE), zipfile.ZipFile(file.path) as archive:
        return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())
    return False
