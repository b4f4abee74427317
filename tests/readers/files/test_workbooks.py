from pathlib import Path

import openpyxl
import pytest

FOLDER = Path(__file__).with_name("workbooks")


@pytest.mark.parametrize("name", ["garden.xls", "garden.xlsb", "garden.ods"])
def test_what_spreadsheet_programs_write(name, read):
    got = read(FOLDER / name)
    assert got.names == ["town", "plots", "area", "code", "member", "joined", "mass"]
    assert got.rows == [
        ["Zürich", "1", "12.5", "01", "TRUE", "2024-01-05", "1.5"],
        ["東京", "2", "1.234", "1", "FALSE", "2024-02-29", "1234.5"],
        ["Ash", None, "7", None, "TRUE", None, "2"],
    ]
    assert "Read sheet 'Answers'" in got.notes


@pytest.mark.parametrize("name", ["garden.xls", "garden.xlsb", "garden.ods"])
def test_cut_short(name, save, refusal):
    assert "damaged" in refusal(save((FOLDER / name).read_bytes()[:3000], name))


@pytest.mark.parametrize("name", ["stray.xlsb", "stray.ods"])
def test_a_far_stray_cell(name, refusal):
    assert "reaches ALL45000. Delete stray cells" in refusal(FOLDER / name)


def test_a_stray_cell_matters_only_on_the_sheet_that_is_read(save_workbook, read, refusal):
    rows = [["a", "b"], [1, 2], [3, 4]]
    book = openpyxl.load_workbook(save_workbook(Clean=rows, Far=rows, Near=rows))
    book["Far"]["ALL45000"] = book["Near"]["H90"] = "x"
    book.save("t.xlsx")
    assert read("t.xlsx").rows == [["1", "2"], ["3", "4"]]
    assert "reaches ALL45000" in refusal("t.xlsx", sheet="Far")
    assert "If it is stray" in read("t.xlsx", sheet="Near").notes


def test_decimal_commas_in_text_cells_leave_number_cells_alone(save_workbook, read):
    got = read(save_workbook(S=[["mass", "n"], ["32,83", 1], ["1.234", 2], [1.234, 3]]))
    assert [mass for mass, _ in got.rows] == ["32.83", "1234", "1.234"]
    assert next(got.table.verbatim_batches(""))["mass"].to_pylist() == ["32,83", "1.234", "1.234"]
