import subprocess
import sys
import textwrap
from types import SimpleNamespace

import openpyxl
import pytest

from gpucat.errors import InputError
from gpucat.tables.files import ReadOptions, open_files, unpack


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes, and give the file's name."""

    def save(content, name="t.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture
def save_workbook():
    def save_workbook(name="t.xlsx", **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(name)
        return name

    return save_workbook


@pytest.fixture(scope="session")
def read():
    """Read files to their end, into names, rows and notes."""

    def read(paths, columns=None, **options):
        table = open_files(paths, ReadOptions(**options))
        rows = [
            list(row)
            for batch in table.batches(columns)
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        ]
        notes = " ".join(table.notes)
        return SimpleNamespace(names=list(table.names), rows=rows, notes=notes, table=table)

    return read


@pytest.fixture
def refusal(read):
    """The message with which reading fails."""

    def refusal(paths, **options):
        with pytest.raises(InputError) as caught:
            read(paths, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def small_chunks(monkeypatch):
    """Make a file of a few kilobytes cross many boundaries."""
    monkeypatch.setattr(unpack, "CHUNK_BYTES", 61)
    monkeypatch.setattr("gpucat.tables.files.blocks._BLOCK_BYTES_PER_COLUMN", 0)
    monkeypatch.setattr("gpucat.tables.files.limits._BATCH_ROWS", 7)


@pytest.fixture
def python():
    """Run code in a new process."""

    def python(code, *arguments, **how):
        command = [sys.executable, "-c", textwrap.dedent(code), *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, **how)

    return python
