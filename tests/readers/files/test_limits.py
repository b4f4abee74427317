"""Files beyond a limit are refused in a process whose memory is capped."""

import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from gpucat.readers.files import limits

MB = 1 << 20
READ_UNDER_CAP = """
    import resource, sys
    import pyarrow as pa
    from gpucat.errors import InputError
    from gpucat.readers.files import open_files

    pa.set_cpu_count(2)
    pa.set_memory_pool(pa.system_memory_pool())  # the others reserve far more than they use
    used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_DATA, (used + (400 << 20),) * 2)
    try:
        for batch in open_files(sys.argv[1]).batches():
            pass
    except InputError as error:
        print(error)
"""


def packed(start, repeated, megabytes):
    """Zstandard frames that unpack to `start` and many megabytes of `repeated`."""
    frame = pa.compress(repeated * (MB // len(repeated)), "zstd", asbytes=True)
    return pa.compress(start, "zstd", asbytes=True) + frame * megabytes


@pytest.fixture
def capped_refusal(python):
    if sys.platform != "linux":
        pytest.skip("the cap needs Linux")

    def capped_refusal(name):
        done = python(READ_UNDER_CAP, name)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return capped_refusal


@pytest.mark.parametrize(
    ("start", "repeated", "megabytes", "message"),
    [
        (b"a,b\n1,2\n", b"x", 4000, "line 3: longer than the limit of 16 MB"),
        (b'a,b\n1,2\n3,"', b"x" * 63 + b"\n", 4000, "line 3: a quote"),
        (b"a", b",a", 15, "line 1: more columns than the limit of 100,000"),
        (b'"a"', b',"ab"', 15, "line 1: more columns"),
        (b"a,b\n" + b"1,2\n" * 300_000, b',"ab"', 15, "line 300002: more columns"),
        (b"a,b\n", b"x" * 61 + b",1\n", 4000, "unpacks to over 500 times its size"),
    ],
    ids=["line", "open quote", "columns", "quoted columns", "late columns", "unpacked size"],
)
def test_text(start, repeated, megabytes, message, save, capped_refusal):
    assert message in capped_refusal(save(packed(start, repeated, megabytes)))


def test_a_stray_cell_far_from_the_table(capped_refusal, read):
    book = openpyxl.Workbook()
    book.active.append(["a", "b"])
    book.active.append([1, 2])
    book.active["XFD1048576"].number_format = "0.00"
    book.save("styled.xlsx")
    assert read("styled.xlsx").rows == [["1", "2"]]
    book.active["XFD1048576"] = "stray"
    book.save("stray.xlsx")
    assert "spans over 50,000,000 cells" in capped_refusal("stray.xlsx")


def test_a_workbook_that_unpacks_to_too_much(save_workbook, refusal, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", MB)
    with zipfile.ZipFile(save_workbook(S=[["a"], [1]]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", " " * MB)
    assert "the limit for a workbook" in refusal("t.xlsx")


def test_too_many_columns_in_an_array(refusal):
    np.save("t.npy", np.zeros((1, limits.COLUMNS + 1), np.int8))
    assert "more columns than the limit" in refusal("t.npy")


def test_long_values_and_wide_tables_within_the_limits(save, read):
    long = "word\n" * MB + "end"
    assert read(save(f'a,b\n1,2\n3,"{long}"\n')).rows[1] == ["3", long]
    assert read(save(f'a,b\n3,"{long * 2}"\n')).rows == [["3", long * 2]]
    names = [f"q{n}" for n in range(3000)]
    assert read(save(",".join(names) + "\n" + ",".join("1" * 3000))).names == names


@pytest.mark.parametrize("line", ["x" * 99 + "y", "x" * 99 + "\n"], ids=["line", "quoted lines"])
def test_a_row_just_over_the_limit(line, save, refusal):
    value = line * (limits.ROW_BYTES // 100 + 1)
    content = "a,b\n" + "1,2\n" * 40 + f'3,"{value}"\n4,5\n'
    assert "line 42: longer than the limit of 16 MB" in refusal(save(content))
