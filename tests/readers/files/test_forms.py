"""One table, saved in every way, gives the same values."""

import bz2
import csv
import gzip
import io
import lzma
import sys
import zipfile
from importlib.resources import files

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NAMES = ["city", "plan", "code", "spend", "remark"]
ROWS = [
    ["Zürich", "None", "01", "1234.5", "fine, thanks"],
    ["São Paulo", "basic", "1", "0.25", 'said "no"'],
    ["Zürich", None, "-5", None, "two\nlines"],
    ["Málaga", "none", "01", "17.75", "a; b"],
] * 5


def text(rows=(NAMES, *ROWS), sep=",", end="\n", **dialect):
    stream = io.StringIO()
    csv.writer(stream, delimiter=sep, lineterminator="\r\n", **dialect).writerows(rows)
    return stream.getvalue().replace("\r\n", end)


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


PLAIN = text()
BYTES = PLAIN.encode()
COMMAS = [[*row[:3], row[3] and row[3].replace(".", ","), row[4]] for row in ROWS]
QUALTRICS = [[f"Your {n}?" for n in NAMES], [f'{{"ImportId":"{n}"}}' for n in NAMES]]

# The content, and what the notes must say.
FORMS = {
    "plain": (PLAIN, ""),
    "crlf": (text(end="\r\n"), ""),
    "cr": (text(end="\r"), ""),
    "doubled cr": (text(end="\r\r\n"), ""),
    "no last line end": (PLAIN.rstrip(), ""),
    "ctrl-z": (PLAIN + "\x1a", ""),
    "all quoted": (text(quoting=csv.QUOTE_ALL), ""),
    "bom": (PLAIN.encode("utf-8-sig"), ""),
    "utf-16": (PLAIN.encode("utf-16"), "UTF-16"),
    "utf-16-le unmarked": (PLAIN.encode("utf-16-le"), "UTF-16-LE"),
    "utf-16-be unmarked": (PLAIN.encode("utf-16-be"), "UTF-16-BE"),
    "utf-32": (PLAIN.encode("utf-32"), "UTF-32"),
    "cp1252": (PLAIN.encode("cp1252"), "cp1252, as in 'Zürich'"),
    "tabs": (text(sep="\t"), "tabs"),
    "semicolons": (text(sep=";"), "semicolons"),
    "bars": (text(sep="|"), "bars"),
    "spaces": (text([NAMES, *([v or "?" for v in r] for r in ROWS)], sep=" "), "spaces"),
    "declared separator": ("sep=:\n" + text(sep=":"), "':'"),
    "space after comma": (text(sep="|", quoting=csv.QUOTE_ALL).replace("|", ", "), ""),
    "padded": (text([[f" {v or ''} " for v in row] for row in (NAMES, *ROWS)]), ""),
    "decimal commas": (text([NAMES, *COMMAS], sep=";"), "decimal commas in 'spend'"),
    "quoted decimal commas": (text([NAMES, *COMMAS]), "decimal commas in 'spend'"),
    "title": ("Survey\n" + PLAIN, "1 title row"),
    "title with commas": ("Survey, wave 2, final\n" + PLAIN, "1 title row"),
    "padded titles": ("Survey,,,,\nWave 2,,,,\n,,,,\n" + PLAIN, "2 title rows"),
    "comments": ("# made by, a tool\n# today\n" + PLAIN, "2 title rows"),
    "qualtrics": (text([NAMES, *QUALTRICS, *ROWS]), "Qualtrics"),
    "blank lines": ("\n\n" + text(end="\n\n"), ""),
    "line of spaces": (PLAIN + "   \n", ""),
    "rows of empty cells": (text([NAMES, *ROWS[:3], [""] * 5, *ROWS[3:], [" "] * 5]), "2 rows of"),
    "trailing separators": (text(end=",\n"), "1 unnamed empty column"),
    "trailing on rows only": (text([NAMES]) + text(ROWS, end=",\n"), "1 unnamed empty column"),
    "trailing on header only": (text([NAMES], end=",\n") + text(ROWS), ""),
    "left margin": (text([["", *row] for row in (NAMES, *ROWS)]), "1 unnamed empty column"),
    "gzip": (gzip.compress(BYTES), ""),
    "gzip in two members": (gzip.compress(BYTES[:99]) + gzip.compress(BYTES[99:]), ""),
    "gzip of utf-16": (gzip.compress(PLAIN.encode("utf-16")), "UTF-16"),
    "zstd": (pa.compress(BYTES, "zstd", asbytes=True), ""),
    "bzip2": (bz2.compress(BYTES), ""),
    "xz": (lzma.compress(BYTES), ""),
    "zip": (zipped(**{"a/t.csv": BYTES, "__MACOSX/._t.csv": "x", "README.md": "x"}), ""),
}


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form, chunked, save, read, request):
    if chunked:
        request.getfixturevalue("small_chunks")
    content, note = FORMS[form]
    got = read(save(content))
    assert (got.names, got.rows) == (NAMES, ROWS)
    assert note in got.notes if note else not got.notes


def test_no_header(save, read):
    got = read(save(text(ROWS)))
    assert (got.names, got.rows) == (["x0", "x1", "x2", "x3", "x4"], ROWS)
    assert not got.table.has_names
    assert "--header" in got.notes


def test_standard_input(read, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(BYTES))))
    got = read("-")
    assert (got.rows, got.table.sources) == (ROWS, ("standard input",))
    assert sum(batch.num_rows for batch in got.table.batches()) == len(ROWS)
    [copy] = got.table.paths
    assert copy.exists()
    del got
    assert not copy.exists()


def test_parquet_excel_arff_and_npy(save, save_workbook, read):
    pq.write_table(pa.table(list(zip(*ROWS, strict=True)), NAMES), "t.parquet", row_group_size=6)
    numbers = [[*row[:3], row[3] and float(row[3]), row[4]] for row in ROWS]
    save_workbook(Answers=[["Survey"], [], NAMES, *numbers])
    declared = "".join(f"@attribute {name} string\n" for name in NAMES)
    data = "".join(",".join(repr(v) if v else "?" for v in row) + "\n" for row in ROWS)
    save(f"@relation survey\n{declared}@data\n{data}", "t.arff")
    records = [tuple(value or "?" for value in row) for row in ROWS]
    np.save("t.npy", np.array(records, [(name, "U20") for name in NAMES]))

    for name in ["t.parquet", "t.xlsx", "t.arff", "t.npy"]:
        got = read(name, na="?")
        assert (got.names, got.rows) == (NAMES, ROWS), name
        assert read(name, ["code", "city"]).rows == [[row[2], row[0]] for row in ROWS], name
    assert read(["t.parquet", save(PLAIN), "t.xlsx", "t.arff"]).rows == ROWS * 4


UCI = [path for path in (files("gpucat.datasets") / "uci").iterdir() if path.suffix == ".csv"]


@pytest.mark.parametrize("path", UCI, ids=lambda path: path.stem)
def test_uci_tables_with_and_without_their_header(path, save, read):
    header, *lines = path.read_text().splitlines()[:300]
    rows = [[None if v in ("", "?") else v for v in line.split(",")] for line in lines]
    named = read(save("\n".join([header, *lines])))
    assert (named.names, named.rows) == (header.split(","), rows)
    assert read(save("\n".join(lines))).rows == rows
