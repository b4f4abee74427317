import datetime as dt
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from gpucat.errors import InputError
from gpucat.export.labelled import check_output, write_labelled
from gpucat.export.variable_names import legal_names
from gpucat.readers.files import ReadOptions, open_files

both = pytest.mark.parametrize("name", ["out.sav", "out.dta"])


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def label(source, name, **options):
    table = open_files(source, ReadOptions(**options))
    write_labelled(table, np.arange(sum(b.num_rows for b in table.batches())) % 2, name)


def stored(name):
    parse = pyreadstat.read_sav if name.endswith(".sav") else pyreadstat.read_dta
    return parse(name, user_missing=True, output_format="dict")


@pytest.fixture
def spss():
    columns = {
        "q": [1, 3, 9, None],
        "sex": ["m", "f", "x", ""],
        "pay": [0.1, 2, -1, 1e17],
        "at": [dt.datetime(2024, 3, 4, 5, 6, 7), None, None, None],
        "time": [dt.time(1, 2, 3), None, None, dt.time(0, 0, 10)],
    }
    pyreadstat.write_sav(
        pd.DataFrame(columns),
        "t.sav",
        column_labels={"q": "How much?"},
        variable_value_labels={"q": {1: "Little", 5: "Much", 9: "Refused"}, "sex": {"m": "Male"}},
        missing_ranges={"q": [9], "sex": ["x"], "pay": [{"lo": -9, "hi": -1}]},
        variable_measure={"q": "ordinal"},
    )
    return "t.sav"


@pytest.fixture
def stata():
    pyreadstat.write_dta(
        pd.DataFrame({"q": [1, "r", 2, "z"], "pay": [0.5, "a", 2.0, None]}),
        "t.dta",
        column_labels={"q": "Do you?"},
        variable_value_labels={"q": {1: "Yes", 2: "No", "r": "Refused"}},
        missing_user_values={"q": ["r", "z"], "pay": ["a"]},
    )
    return "t.dta"


@pytest.mark.parametrize("program", ["spss", "stata"])
def test_a_copy_keeps_codes_labels_and_missing_values(program, request):
    source = request.getfixturevalue(program)
    label(source, name := f"out{source[1:]}")
    (before, old), (after, new) = stored(source), stored(name)
    assert after == before | {"cluster": [0, 1, 0, 1]}
    for part in ("variable_value_labels", "missing_ranges", "missing_user_values"):
        assert getattr(new, part) == getattr(old, part)
    assert new.column_labels[:-1] == old.column_labels
    assert new.variable_measure["q"] == old.variable_measure["q"]


def test_each_program_reads_as_the_other(spss, stata, read):
    for source, name in [(spss, "out.dta"), (stata, "out.sav")]:
        label(source, name)
        assert [row[:-1] for row in read(name).rows] == read(source).rows
        assert "Refused" in read(name).table.declared["q"].missing
    assert stored("out.dta")[0]["q"] == [1, 3, "a", None]
    assert pd.read_stata("out.dta", convert_categoricals=False)["pay"][0] == 0.1


def test_text_and_parquet_get_the_labels(spss, stata):
    label(stata, "out.csv")
    assert Path("out.csv").read_text() == "q,pay,cluster\nYes,0.5,0\nRefused,.a,1\nNo,2,0\n.z,,1\n"
    label(stata, "out.parquet")
    assert pq.read_table("out.parquet")["pay"].to_pylist() == [0.5, None, 2, None]
    label(spss, "out.parquet")
    assert pq.read_table("out.parquet")["q"].to_pylist() == ["Little", "3", "Refused", ""]


@both
def test_from_text(name, save, read):
    text = "How old?;2nd;code;Größe;with\n31;a;01;1,5;\n-99; b;1;NA;\n"
    label(save(text), name, na="-99")
    columns, about = stored(name)
    assert list(columns) == ["How_old", "v_2nd", "code", "Größe", "v_with", "cluster"]
    assert about.column_labels == ["How old?", "2nd", None, None, "with", None]
    assert (columns["How_old"][0], columns["Größe"]) == (31, [1.5, None])
    assert read(name).rows == [
        ["31", "a", "01", "1.5", None, "0"],
        [None, "b", "1", None, None, "1"],
    ]


@both
def test_a_long_run_of_missing_codes(name, save, read):
    label(save("a,b\n" + "-9,-9\n" * 300 + "1,-9\n,-9\n"), name, na="-9")
    assert [row[:2] for row in read(name).rows[-3:]] == [[None, None], ["1", None], [None, None]]


@both
def test_from_typed_columns(name, read):
    columns = {
        "id": [2**60 + 1, 2],
        "n": [3, None],
        "x": [float("nan"), 0.25],
        "ok": [True, None],
        "day": [dt.date(2024, 1, 2), None],
        "text": pa.array(["7", None]).dictionary_encode(),
        "list": [[1], []],
    }
    pq.write_table(pa.table(columns), "t.parquet")
    label("t.parquet", name)
    assert read(name).rows == [
        [str(2**60 + 1), "3", None, "true", "2024-01-02", "7", "[1]", "0"],
        ["2", None, "0.25", None, None, None, "[]", "1"],
    ]


@both
def test_labels_only(name, spss):
    write_labelled(open_files(spss), np.arange(4), name, labels_only=True)
    assert stored(name)[0] == {"cluster": [0, 1, 2, 3]}


@pytest.mark.parametrize("program", ["SPSS", "Stata"])
def test_names_are_legal_and_distinct(program):
    names = ["a b", "a_b", "A_B", "?", "??", "問" * 40, "x" * 70, "x" * 71, "Cluster", "cluster"]
    legal = legal_names(names, program)
    assert len(set(map(str.lower if program == "SPSS" else str, legal))) == len(names)
    assert all(n.isidentifier() and len(n) <= 32 and len(n.encode()) <= 120 for n in legal)
    assert legal[-1] == "cluster"


def test_a_failure_leaves_the_old_output(save):
    with pytest.raises(InputError, match="Column 'b' has a value of over 2,044 bytes"):
        label(save(f"a,b\n1,{'x' * 3000}\n"), save("old", "out.dta"))
    assert (Path("out.dta").read_text(), sorted(os.listdir())) == ("old", ["out.dta", "t.csv"])


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="'stats' extra"):
        check_output("out.sav", [])
