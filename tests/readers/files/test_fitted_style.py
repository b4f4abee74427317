"""A later file is read as the fit's was, unless it shows that it is written in another way."""

import pytest

from gpucat.readers.declared import FileStyle
from gpucat.readers.files import ReadOptions, open_files

COMMAS, POINTS = "load;n\n1.100,5;1\n2,25;2\n", "load;n\n1.5;1\n2.25;2\n"


@pytest.fixture
def after(save):
    """The first column of `new`, read after a fit on `old`."""

    def after(old, new, fit=None, **options):
        fitted = open_files(save(old, "old.csv"), ReadOptions(**fit or {}))
        expected = fitted.names if fitted.has_names else ()
        table = open_files(save(new), ReadOptions(**options), expected, fitted.style)
        return [value for batch in table.batches() for value in batch[0].to_pylist()]

    return after


def test_the_style_of_a_file(save, read):
    content = "a;b;c;d\n1,5;31.285;Zürich;7\n".encode("cp1252")
    style = FileStyle(";", "cp1252", None, ("-",), {"a": ",", "b": ","})
    assert read(save(content), na="-").table.style == style
    assert read(save("a,b\né,1.5\n")).table.style == FileStyle(",", decimals={"b": "."})
    assert read(save("a,b\nx,7\n"), decimal=",").table.style.decimals == {"b": ","}


@pytest.mark.parametrize(
    ("old", "new", "values"),
    [
        (COMMAS, "load;n\n1,234;1\n2,875;2\n", ["1.234", "2.875"]),
        (COMMAS, "load;n\n1.234;1\n850;2\n", ["1234", "850"]),
        (COMMAS, "n;load\n1.234;1\n", ["1234"]),
        (COMMAS, "load;n\n1.234;1\n1.5;2\n", ["1.234", "1.5"]),
        (COMMAS, "load;n\n1.234;0.5\n", ["1.234"]),
        (COMMAS, "load,n\n1.234,1\n", ["1.234"]),
        (POINTS, "load;n\n1.234;1\n", ["1.234"]),
        (POINTS, "load;n\n1,234;1\n", ["1234"]),
        (POINTS, "load;n\n1,234;1\n1,25;2\n", ["1.234", "1.25"]),
        ("a;b\n1.5;2,5\n", "a;b\n1.234;2,5\n", ["1.234"]),
        ("ticked;n\n1,2,5;1\n3;2\n", "ticked;n\n1,2;1\n", ["1,2"]),
    ],
)
def test_decimal_marks(old, new, values, after):
    assert after(old, new) == values


def test_options_beat_the_fit(after):
    assert after(COMMAS, "load;n\n1.234;1\n", decimal=".") == ["1.234"]
    old, new = "a,b\nZürich,1\n".encode("cp1252"), "a,b\nPlzeň,1\n".encode("cp1250")
    assert after(old, new, encoding="cp1250") == ["Plzeň"]


def test_what_the_fit_was_told_is_remembered(after):
    assert after("a,b\n1,2\n", "a,b\n-9.0,1\n2,1\n", {"na": "-9"}) == [None, "2"]
    assert after("a;b\n1,2;x\n", "a;b\n1,3;x\n", {"decimal": "."}) == ["1,3"]
    assert after("a:b\n1:2\n", "a:b\nx,y:2\n", {"sep": ":"}) == ["x,y"]


@pytest.mark.parametrize("encoding", ["shift_jis", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("word", ["黄色", "赤", "茶色", "黒", "白", "ピンク"])
def test_one_row_after_shift_jis(word, encoding, after):
    old = "a,b\nみどり,1\nはいいろ,2\nオレンジ,3\n".encode("shift_jis")
    assert after(old, f"a,b\n{word},1\n".encode(encoding)) == [word]


def test_utf_16_is_no_guide_to_a_later_file(after):
    assert after("a,b\né,1\n".encode("utf-16"), "a,b\ncafé,12\n".encode("cp1252")) == ["café"]


def test_separators_and_headers(after):
    assert after("x;y\n" * 9, "a,b;c\n") == ["a,b"]
    assert after("x,y\n" * 9, "a,b;c\n") == ["a"]
    assert after("a;b\n1;2\n", "a,b\nx;y,2\n") == ["x;y"]
    assert after("a,b\n1,2\n", "a,b\na,b\n") == ["a"]


def test_the_sheet_of_the_fit(save_workbook, read):
    name = save_workbook(First=[["a", "b"], [1, 2]], Second=[["c", "d"], [3, 4]])
    assert read(name).table.style.sheet is None
    fitted = read(name, sheet=2).table.style
    assert (fitted.sheet, open_files(name, fitted=fitted).names) == ("Second", ("c", "d"))
    assert open_files(name, ReadOptions(sheet=1), fitted=fitted).names == ("a", "b")
    assert open_files(save_workbook(S=[["e", "f"], [5, 6]]), fitted=fitted).names == ("e", "f")


def test_numbers_in_a_workbook_are_not_regrouped(save_workbook):
    name = save_workbook(S=[["load", "n"], [1.234, 1], ["1,234", 2]])
    table = open_files(name, fitted=FileStyle(";", decimals={"load": ","}))
    assert next(table.batches())["load"].to_pylist() == ["1.234", "1.234"]
