import datetime as dt
import pickle
import sys
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from gpucat.readers.declared import Declared
from gpucat.readers.files import statistical

WRITERS = {
    "sav": pyreadstat.write_sav,
    "packed sav": lambda *given: pyreadstat.write_sav(*given, row_compress=True),
    "zsav": lambda *given: pyreadstat.write_sav(*given, compress=True),
    "dta": pyreadstat.write_dta,
    "old dta": lambda *given: pyreadstat.write_dta(*given, version=10),
    "xpt": pyreadstat.write_xport,
    "old xpt": lambda *given: pyreadstat.write_xport(*given, file_format_version=5),
}
if hasattr(pyreadstat, "write_sas7bdat"):
    WRITERS["sas7bdat"] = pyreadstat.write_sas7bdat
PLAIN = pd.DataFrame(
    {
        "id": [114_000_000_000.0 + n for n in range(60)],
        "size": [1.0, 2.5, None] * 20,
        "town": ["Ash", "", "NA"] * 20,
        "day": [dt.date(2024, 2, 29), None, dt.date(1950, 1, 2)] * 20,
    }
)
CELLS = [["1", "Ash", "2024-02-29"], ["2.5", None, None], [None, "NA", "1950-01-02"]]
ROWS = [[str(114_000_000_000 + n), *CELLS[n % 3]] for n in range(60)]


@pytest.mark.parametrize("chunk_cells", [10**6, 28, 80])
@pytest.mark.parametrize("form", WRITERS)
def test_every_format_is_known_by_content(form, chunk_cells, read, monkeypatch):
    monkeypatch.setattr(statistical, "_CHUNK_CELLS", chunk_cells)
    WRITERS[form](PLAIN, "t.data")
    got = read("t.data")
    assert (got.names, got.rows, got.notes) == (list(PLAIN), ROWS, "")
    assert read("t.data", ["town", "id"]).rows == [[row[2], row[0]] for row in ROWS]
    assert sum(batch.num_rows for batch in pickle.loads(pickle.dumps(got.table)).batches()) == 60


@pytest.mark.parametrize("form", WRITERS)
def test_a_file_that_is_cut_short(form, save, refusal):
    WRITERS[form](PLAIN, "whole")
    content = Path("whole").read_bytes()
    for share in (0.1, 0.3, 0.6, 0.9):
        cut = content[: int(share * len(content)) | 1]
        assert "file is cut short or damaged" in refusal(save(cut, "t.data"))


def test_spss_labels_missing_codes_and_order(read):
    pyreadstat.write_sav(
        pd.DataFrame({"q": [1, 3, 5, 9, 97, None], "s": ["m", "f", "x", "", "d", "m"]}),
        "t.sav",
        column_labels=["How much?", None],
        variable_value_labels={
            "q": {5: "A lot", 1: "N/A", 9: "Refused", 98: "Skipped"},
            "s": {"m": "Male", "f": "Female"},
        },
        missing_ranges={"q": [9, {"lo": 97, "hi": 99}], "s": ["x"]},
        variable_measure={"q": "ordinal", "s": "nominal"},
    )
    got = read("t.sav")
    assert [q for q, _ in got.rows] == ["N/A", "3", "A lot", None, None, None]
    assert [s for _, s in got.rows] == ["Male", "Female", None, None, "d", "Male"]
    q = got.table.declared["q"]
    assert (q.label, q.order) == ("How much?", ("N/A", "3", "A lot"))
    assert list(q.value_labels.items()) == [(1, "N/A"), (5, "A lot")]
    assert set(q.missing) == {9, 97, 98, 99, "Refused", "Skipped"}
    labels = {"f": "Female", "m": "Male"}
    assert got.table.declared["s"] == Declared(value_labels=labels, missing=("x",))
    assert [q for q, _ in read("t.sav", na=("5.0", "N/A")).rows[:3]] == [None, "3", None]


def test_stata_missing_values(read):
    pyreadstat.write_dta(
        pd.DataFrame({"q": [1, "a", 2, "z"]}),
        "t.dta",
        variable_value_labels={"q": {1: "Yes", "a": "Refused"}},
        missing_user_values={"q": ["a", "z"]},
    )
    got = read("t.dta")
    assert got.rows == [["Yes"], [None], ["2"], [None]]
    assert got.table.declared["q"] == Declared(value_labels={1: "Yes"}, missing=(".a", "Refused"))


def test_stata_value_labels_that_are_cut_off(save, read, refusal):
    frame, labels = pd.DataFrame({"q": [1, 2]}), {"q": {1: "Yes", 2: "No"}}
    pyreadstat.write_dta(frame, "new", variable_value_labels=labels)
    assert "cut short" in refusal(save(Path("new").read_bytes()[:-40]))
    pyreadstat.write_dta(frame, "old", variable_value_labels=labels, version=10)
    assert "value labels of 'q' are absent" in read(save(Path("old").read_bytes()[:-9])).notes


def test_different_codes_never_read_alike(read):
    labels = {"q": {1: "Other", 2: "Other", 3: "4"}}
    pyreadstat.write_sav(pd.DataFrame({"q": [1, 2, 3, 4]}), "t.sav", variable_value_labels=labels)
    got = read("t.sav")
    assert got.rows == [["Other (1)"], ["Other (2)"], ["4"], ["4 (unlabelled)"]]
    assert "share a label in 'q'" in got.notes


def test_a_file_from_another_writer(read):
    frame = pd.DataFrame(
        {
            "dose": pd.array([0.1, 2], "float32"),
            "kind": pd.Categorical(["é", "b"]),
            "at": pd.to_datetime(["2024-03-04 05:06:07", "2024-03-05 00:00:00"]),
        }
    )
    frame.to_stata("t.dta", write_index=False, version=118)
    assert read("t.dta").rows == [["0.1", "é", "2024-03-04 05:06:07"], ["2", "b", "2024-03-05"]]


def test_sas_transport_with_two_tables_or_an_old_encoding(save, read, refusal):
    pyreadstat.write_xport(pd.DataFrame({"a": ["cafe", "tea"]}), "t.xpt", file_format_version=5)
    content = Path("t.xpt").read_bytes()
    assert "holds 2 tables" in refusal(save(content + content[240:], "t.xpt"))
    assert "Set --encoding" in refusal(save(content.replace(b"cafe", b"caf\xe9"), "t.xpt"))
    assert read("t.xpt", encoding="latin-1").rows == [["café"], ["tea"]]


def test_without_the_extra(refusal, monkeypatch):
    pyreadstat.write_sav(PLAIN, "t.sav")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "'stats' extra. Run 'pip install pyreadstat'" in refusal("t.sav")


def test_reading_does_not_import_pandas(python):
    pyreadstat.write_sav(PLAIN, "t.sav")
    code = """
        import sys
        from gpucat.readers.files import open_files

        rows = sum(batch.num_rows for batch in open_files("t.sav").batches())
        print(rows, "pandas" in sys.modules)
    """
    assert python(code).stdout == "60 False\n"
