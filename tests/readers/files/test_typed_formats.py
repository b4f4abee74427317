import datetime as dt
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gpucat.readers.factoring import factor_arrow_column


def test_parquet_keeps_types_and_text_as_stored(read):
    columns = {
        "n": [1, None],
        "text": [" NA ", "?"],
        "kind": pa.array(["u", "v"]).dictionary_encode(),
        "day": [dt.date(2024, 1, 2), None],
        "a.b": [True, False],
    }
    pq.write_table(pa.table(columns), "t.parquet")
    assert read("t.parquet").rows == [
        [1, " NA ", "u", dt.date(2024, 1, 2), True],
        [None, "?", "v", None, False],
    ]
    assert read("t.parquet", ["n", "text", "kind"], na=("1", "?", "u")).rows == [
        [None, " NA ", None],
        [None, None, "v"],
    ]


def test_parquet_with_repeated_names_or_a_stored_index(read):
    pq.write_table(pa.table([["x"], ["y"]], ["a", "a"]), "twice.parquet")
    assert read("twice.parquet", ["a_2", "a"]).rows == [["y", "x"]]
    pd.DataFrame({"a": [1, 2, 3]}, index=[7, 3, 4]).to_parquet("indexed.parquet")
    assert read("indexed.parquet").rows == [[1], [2], [3]]


def test_na_leaves_columns_of_extension_types_alone(read):
    pd.DataFrame({"month": pd.period_range("1970-01", periods=2, freq="M")}).to_parquet("t.parquet")
    assert read("t.parquet", na="?").rows == read("t.parquet").rows


def test_a_partitioned_folder(read):
    table = pa.table({"n": [1, 2, 3], "land": ["a b", "c", None]})
    pq.write_to_dataset(table, "parts", partition_cols=["land"])
    Path("parts/_SUCCESS").touch()
    assert sorted(read("parts").rows) == [[1, "a b"], [2, "c"], [3, None]]
    assert len(read("parts", ["land"]).rows) == 3


def test_damaged_parquet(save, refusal):
    pq.write_table(pa.table({"n": range(999)}), "t.parquet", write_page_checksum=True)
    whole = Path("t.parquet").read_bytes()
    for content in (whole[:-20], whole[:200] + bytes(50) + whole[250:]):
        assert "t.parquet: the Parquet file is cut short" in refusal(save(content, "t.parquet"))
    pq.write_table(pa.table({"n": pa.array([], pa.int8())}), "t.parquet")
    assert "no rows" in refusal("t.parquet")


def test_a_csv_that_starts_like_parquet(save, read):
    assert read(save("PAR1,é\n1,2\n")).names == ["PAR1", "é"]


@pytest.mark.parametrize("dtype", ["u1", ">i4", "f2", "f8", "?", "U3", "S3", "M8[D]"])
@pytest.mark.parametrize("order", "CF")
def test_npy(dtype, order, read, small_chunks):
    array = np.arange(60).reshape(20, 3).astype(dtype, order)
    np.save("t.npy", array)
    got = read("t.npy")
    assert (got.names, got.rows) == (["x0", "x1", "x2"], array.tolist())


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[{}]], object), "pickled Python objects"),
        (np.zeros((2, 2, 2)), "is not a table"),
        (np.zeros((0, 2)), "is empty"),
        (np.zeros((2, 2), complex), "complex128 cannot be read"),
    ],
)
def test_bad_npy(array, message, refusal):
    np.save("t.npy", array)
    assert message in refusal("t.npy")


def test_truncated_npy(save, refusal):
    np.save("t.npy", np.zeros((9, 9)))
    assert "cut short" in refusal(save(Path("t.npy").read_bytes()[:-8], "t.npy"))


ARFF = """% A comment
@RELATION demo
@attribute 'skin colour' {pale, 'dark, red'} % why
@ATTRIBUTE n NUMERIC

@DATA
"""


def test_arff_dense_and_sparse(save, read):
    got = read(save(ARFF + "pale, 1 % one\n'dark, red',?\n{1 5}\n{0 'dark, red'}\n{}\n"))
    assert got.names == ["skin colour", "n"]
    assert got.rows == [
        ["pale", "1"],
        ["dark, red", None],
        ["pale", "5"],
        ["dark, red", "0"],
        ["pale", "0"],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ARFF + "pale,1\npale\n", "line 8: 1 value, but 2 attributes"),
        (ARFF + "'pale,1\n", "line 7: a quote is not closed"),
        (ARFF + "{2 1}\n", "line 7: expected {column value"),
        (ARFF + "pale,1,{5}\n", "line 7: a row weight"),
        (ARFF, "no rows"),
        (ARFF.removesuffix("@DATA\n"), "no @data line"),
    ],
    ids=range(6),
)
def test_bad_arff(content, message, save, refusal):
    assert message in refusal(save(content))


def test_excel_cells_are_spelled_as_a_spreadsheet_shows_them(save_workbook, read):
    cells = [1, 1.234, "01", True, dt.datetime(2024, 1, 2), " NA ", "#N/A", "1,5"]
    name = save_workbook(S=[[None, *"abcdefgh"], [None, *cells], [], [None, *cells]])
    row = ["1", "1.234", "01", "TRUE", "2024-01-02", None, None]
    assert read(name, decimal=".").rows == [[*row, "1,5"]] * 2
    assert read(name).rows == read(name, decimal=",").rows == [[*row, "1.5"]] * 2


def test_choosing_a_sheet(save_workbook, read, refusal):
    name = save_workbook(
        Empty=[], Cover=[["Our survey"]], First=[["a", "b"], [1, 2]], Second=[["c"], [3]]
    )
    assert read(name).names == ["a", "b"]
    assert "Read sheet 'First'" in read(name).notes
    assert read(name, sheet="Second").rows == read(name, sheet=4).rows == [["3"]]
    assert "no sheet 'Third'" in refusal(name, sheet="Third")
    assert "the sheet is empty" in refusal(name, sheet="Empty")


def test_a_workbook_that_cannot_be_read(save, save_workbook, refusal, monkeypatch):
    assert "is damaged" in refusal(save(b"\xd0\xcf\x11\xe0" + bytes(999), "t.xls"))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert "'excel' extra" in refusal(save_workbook(S=[["a"], [1]]))


def test_tables_can_be_pickled(save, save_workbook, read):
    table = read([save("a,b\n1,2\n"), save_workbook(S=[["a", "b"], [3, 4]])]).table
    batches = pickle.loads(pickle.dumps(table)).batches(["b"])
    assert [batch.to_pydict() for batch in batches] == [{"b": ["2"]}, {"b": ["4"]}]


def test_a_missing_number_matches_any_spelling(save, save_workbook, read):
    na = ("999999", "-9.9")
    name = save("a;b\n999999.0;-9,90\n9.99999e5;-9,9\n999.999;1,5\n")
    assert read(name, na=na).rows == [[None, None], [None, None], ["999.999", "1.5"]]
    name = save("a;b\n999.999;-9,9\n1,5;999,999\n")
    assert read(name, na=("999999", "-9,9")).rows == [[None, None], ["1.5", "999.999"]]
    assert read(save_workbook(S=[["a", "b"], [999999, 1]]), na="999999.0").rows == [[None, "1"]]
    columns = [[999999, 1], [999999.0, 1], pa.array([-9.9, 1], "float32"), ["999999.00", "1"]]
    pq.write_table(pa.table(columns, list("abcd")), "t.parquet")
    assert read("t.parquet", na=("999999.0", "-9.90")).rows == [[None] * 4, [1, 1, 1, "1"]]


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_delta_encoded_parquet(encoding, read):
    table = pa.table({"a": ["x", None, "xy"], "b": ["u", "u", "v"]})
    pq.write_table(table, "t.parquet", use_dictionary=["b"], column_encoding={"a": encoding})
    assert read("t.parquet").rows == [["x", "u"], [None, "u"], ["xy", "v"]]


def test_a_value_that_arff_declares_is_not_missing(save, read):
    name = save("@relation r\n@attribute a {EU, NA}\n@attribute n real\n@data\nNA,NA\n?,1\n")
    assert read(name).rows == [["NA", None], [None, "1"]]
    assert read(name, na="NA").rows[0] == [None, None]


@pytest.mark.parametrize(
    ("kind", "far", "text"),
    [
        (pa.date32(), 3_000_000, "10183-09-21"),
        (pa.timestamp("s", "UTC"), 3_000_000 * 86_400, "10183-09-21T00:00:00"),
        (pa.duration("s"), 2**62, f"{2**62} s"),
    ],
)
def test_a_moment_that_python_cannot_hold(kind, far, text):
    ids, levels = factor_arrow_column(pa.array([1, far, 1], kind))
    assert (ids.tolist(), levels[1]) == ([0, 1, 0], text)
