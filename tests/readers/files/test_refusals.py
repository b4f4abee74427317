import bz2
import gzip
import lzma
import os
import random
import zipfile

import pyarrow as pa
import pytest

from gpucat.errors import InputError
from gpucat.readers.files import ReadOptions, open_files

NOISE = random.Random(0).randbytes(5000)
TABLE = b"a,b\n" + b"".join(b"%d,x\n" % (n * n) for n in range(3000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4,5\n6,7\n", "t.csv, line 3: 3 fields, but the header has 2. Quote"),
        ("a,b,c\n1,2\n3,4,5\n6,7,8\n", "t.csv, line 2: 2 fields, but the header has 3"),
        ("a,b,c\nx,1\ny,2\nz,3\n", "t.csv, line 2: 2 fields, but the header has 3"),
        ("a,b\nx,1,2,3\ny,4,5,6\nz,7,8,9\n", "t.csv, line 2: 4 fields, but the header has 2"),
        ("1,2\n1,2\n1\n1,2\n", "t.csv, line 3: 1 field, but the first row has 2"),
        ('Title\r\n\r\na,b\r\n"x\r\ny",2\r\n3,4\r\n5,6,7\r\n', "t.csv, line 7: 3 fields"),
        ("sep=;\n1;2\n1;2\n1;2;3\n", "t.csv, line 4: 3 fields"),
        ('a,b\n1,2\n3,"open\n4,5\n', 't.csv, line 3: a quote (") opens a value and is not closed'),
        ('a,b\n1,"open\n2,"shut"\n3,4\n', "t.csv, line 2: a quote"),
        ('"a,b\n1,2\n', "t.csv, line 1: a quote"),
        ("a,b\n", "t.csv has a header but no rows"),
        ('a,b\n"",""\n', "t.csv has a header but no rows"),
        ("", "t.csv is empty"),
        (b"\xef\xbb\xbf \n,,\n", "t.csv is empty"),
        ("\n" * 2000 + "a,b\n1,2\n", "the first 1,000 lines are empty"),
        (NOISE, "t.csv is a binary file"),
        (gzip.compress(NOISE, mtime=0), "t.csv is a binary file"),
        (b"%PDF-1.7\nabc\n", "t.csv is a binary file"),
        ('[{"a": 1, "b": 2}]', "JSON, HTML or XML"),
        ("<!DOCTYPE html>\n<html>", "JSON, HTML or XML"),
        (TABLE + b"1,\0\n", "t.csv, line 3002: a zero byte"),
        ("a,b\né,è\n".encode() + b"\xff,1\n", "t.csv, line 3: not valid utf-8"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "t.csv, line 2: not valid utf-16"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_bad_text(content, message, save, refusal):
    assert message in refusal(save(content))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_numbers_hold_across_chunks(end, save, refusal, small_chunks):
    lines = ["a,b", *['1,"x', 'y"', "2,z"] * 100, "1,2,3", "4,5"]
    assert "line 302: 3 fields" in refusal(save(end.join(lines)))


@pytest.mark.parametrize(
    ("kind", "pack"),
    [
        ("gzip", gzip.compress),
        ("bzip2", bz2.compress),
        ("xz", lzma.compress),
        ("zstd", lambda data: pa.compress(data, "zstd", asbytes=True)),
    ],
)
@pytest.mark.parametrize("kept", [12, 1000, -1])
def test_truncated_compression(kind, pack, kept, save, refusal):
    assert f"t.csv: the {kind} data is cut short" in refusal(save(pack(TABLE)[:kept]))


def test_bad_zip_files(tmp_path, save, refusal):
    with zipfile.ZipFile("two.zip", "w") as archive:
        archive.writestr("a.csv", TABLE)
        archive.writestr("b.csv", TABLE)
    assert "two.zip holds 2 files" in refusal("two.zip")
    content = bytearray((tmp_path / "two.zip").read_bytes())
    assert "zip data is cut short" in refusal(save(content[:999]))
    content[content.index(b"PK\1\2") + 6] = 127  # the version that is needed to unpack it
    assert "zip data is cut short or damaged" in refusal(save(content))


def test_paths_that_name_no_table(save, refusal):
    save(TABLE, "survey.csv")
    with pytest.raises(FileNotFoundError, match=r"Did you mean 'survey\.csv'"):
        open_files("survy.csv")
    assert "no file matches" in refusal("*.tsv")
    assert "only local files" in refusal("s3://bucket/t.csv")
    assert "a folder with no Parquet files" in refusal(".")
    assert "No file was given" in refusal([])


def test_a_device_is_refused(refusal):
    assert "is a device" in refusal(os.devnull)


@pytest.mark.parametrize(
    "options",
    [{"sep": ";;"}, {"sep": '"'}, {"encoding": "base64"}, {"decimal": "x"}, {"header": 2}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ReadOptions(**options)


def test_an_unknown_column(save, refusal):
    assert "no column 'color'. Did you mean 'colour'" in refusal(
        save("colour,n\nred,1\n"), columns=["color"]
    )


def test_a_file_that_changes_between_reads(save):
    table = open_files(save("a,b\n1,2\n"))
    save("a,b\n1,2\n3,4\n")
    with pytest.raises(InputError, match="changed while it was in use"):
        list(table.batches())
