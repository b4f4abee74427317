import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st


def test_missing_spellings(save, read):
    missing = [
        "",
        " ",
        "?",
        "NA",
        "N/A",
        "n/a",
        "#N/A",
        "<NA>",
        "NaN",
        "nan",
        "NULL",
        "null",
        "\\N",
    ]
    answers = ["None", "none", "na", "-", "0", "unknown"]
    name = save("a,b\n" + "".join(f"x,{value}\n" for value in missing + answers))
    assert [b for _, b in read(name, header=True).rows] == [None] * len(missing) + answers
    more = [b for _, b in read(name, header=True, na=("-", " unknown")).rows]
    assert more[len(missing) :] == ["None", "none", "na", None, "0", None]


def test_a_column_that_stops_looking_like_numbers(save, read):
    rows = read(save("n,m\n" + "1,2\n" * 3000 + "01,many\n")).rows
    assert rows == [["1", "2"]] * 3000 + [["01", "many"]]


def test_blank_and_repeated_names(save, read):
    got = read(save("a,,a,a_2,x1, a \n1,2,3,4,5,6\n"))
    assert got.names == ["a", "x1_2", "a_3", "a_2", "x1", "a_4"]
    assert "'x1_2', 'a_3', 'a_4'" in got.notes


def test_an_unnamed_column_whose_first_value_comes_late_is_kept(save, read):
    got = read(save("a,b,\n" + "1,2,\n" * 2000 + "1,2,late\n"))
    assert (got.names, got.rows[-1]) == (["a", "b", "x2"], ["1", "2", "late"])


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (",colour\n0,red\n1,blue\n2,red\n", ["x0", "colour"]),
        ("land,2019,2020\nPeru,1.5,2\nChad,3,4.5\nIran,5,6\n", ["land", "2019", "2020"]),
        ("0,1,2\n" + "a,b,c\nd,b,e\n" * 9, ["0", "1", "2"]),
        ("Tea,Coffee\n" + "Tea,\n,Coffee\nTea,Coffee\n" * 3, ["Tea", "Coffee"]),
        ('"How old,\nroughly?",b\n1,2\n3,4\n', ["How old,\nroughly?", "b"]),
    ],
)
def test_unusual_headers(content, names, save, read):
    assert read(save(content)).names == names


def test_a_doubtful_header_names_the_flag_that_settles_it(save, read):
    name = save("ann,red\nbob,blue\n")
    assert "--no-header" in read(name).notes
    assert read(name, header=False).rows == [["ann", "red"], ["bob", "blue"]]
    assert not read(name, header=True).notes
    assert "--no-header" in read(save("1,2,3,4,5\n" + "2,1,5,3,3\n" * 9)).notes


def test_a_sparse_first_row_is_not_a_title(save, read):
    assert read(save("a,,\n" + "a,b,c\nd,e,f\n" * 5)).rows[0] == ["a", None, None]


def test_a_padded_title_above_a_table_with_no_header(save, read):
    got = read(save("Report,,\n" + "a,b,c\nd,e,f\n" * 9))
    assert (got.names, got.rows) == (["x0", "x1", "x2"], [list("abc"), list("def")] * 9)


def test_a_row_of_units_is_kept_and_noted(save, read):
    got = read(save("name,mass\n,kg\nann,1\nbob,2\ncy,3\n"))
    assert got.rows[0] == [None, "kg"]
    assert "text above numbers" in got.notes


def test_marks_of_thousands_are_dropped_once_the_decimal_mark_is_clear(save, read):
    assert read(save("a;b;c\n0,5;31.285;31\xa0285\n1;7;7\n")).rows[0] == ["0.5", "31285", "31285"]
    assert read(save("a;b\n5;31.285\n")).rows == [["5", "31.285"]]
    assert read(save('a,b\n"1,234.5",x\n"2,000",y\n')).rows == [["1234.5", "x"], ["2000", "y"]]


def test_one_column(save, read):
    got = read(save('answer\nyes\n\n"no, thanks"\nyes\n\n\n'))
    assert got.rows == [["yes"], [None], ["no, thanks"], ["yes"]]
    assert "--sep" in got.notes


def test_a_quote_inside_a_value_is_text(save, read):
    got = read(save('size,n\n5" disk,1\n3" nail,2\n"Big" one,3\n'))
    assert got.rows == [['5" disk', "1"], ['3" nail', "2"], ['"Big" one', "3"]]


def test_an_ambiguous_separator_is_refused_until_it_is_set(save, read, refusal):
    name = save("a,b;c\nd,e;f\ng,h;i\n")
    assert "--sep" in refusal(name)
    assert read(name, sep=";").names == ["a,b", "c"]


def test_commas_that_may_not_be_decimal_are_kept(save, read):
    name = save("a;b\n1,234;x\n2,500;y\n")
    assert read(name).rows[0] == ["1,234", "x"]
    assert "--decimal" in read(name).notes
    assert read(name, decimal=",").rows[0] == ["1.234", "x"]
    assert read(save("ticked;b\n1,2;x\n1,2,5;y\n")).rows == [["1,2", "x"], ["1,2,5", "y"]]


def test_thousands_beside_decimal_commas(save, read):
    name = save("a;b\n1.234,5;x\n1.234;y\n0,5;z\n")
    assert [a for a, _ in read(name).rows] == ["1234.5", "1234", "0.5"]
    assert [a for a, _ in read(name, decimal=".").rows] == ["1.234,5", "1.234", "0,5"]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Москва", "Нижний Новгород", "не знаю", "полностью согласен"]),
        ("cp932", ["東京都", "とても満足しています", "わかりません", "大阪府"]),
        ("gb18030", ["北京市", "非常满意", "我不知道这个问题", "上海市"]),
    ],
)
def test_legacy_code_pages_are_detected(encoding, words, save, read):
    content = "a,b\n" + "".join(f"{word},{n}\n" for n, word in enumerate(words))
    got = read(save(content.encode(encoding)))
    assert [a for a, _ in got.rows] == words
    assert "--encoding" in got.notes


def test_encoding_can_be_set(save, read):
    got = read(save("a,b\nPlzeň,1\n".encode("cp1250")), encoding="cp1250")
    assert (got.rows, got.notes) == ([["Plzeň", "1"]], "")


def test_a_first_accent_far_into_the_file(save, read):
    got = read(save(b"a,b\n" + (b"x" * 999 + b",1\n") * 2200 + b"caf\xe9,2\n"))
    assert got.rows[-1] == ["café", "2"]
    assert "cp1252" in got.notes


def test_rows_that_are_probably_not_records_are_kept_and_noted(save, read):
    got = read(save("name,n\nann,1\nbob,2\nname,n\ncy,3\nTotal,6\n"))
    assert len(got.rows) == 5
    assert "header recurs in 1 row" in got.notes
    assert "'Total'" in got.notes


CELL = st.text('ab é,;"\n\r', max_size=6).map(lambda text: f"v{text}v") | st.just('"')


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    rows=st.lists(st.lists(CELL, min_size=3, max_size=3), min_size=1, max_size=30),
    sep=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_reads_what_the_csv_module_writes(rows, sep, quoting, save, read, small_chunks):
    stream = io.StringIO()
    csv.writer(stream, delimiter=sep, quoting=quoting).writerows([["a", "b", "c"], *rows])
    assert read(save(stream.getvalue()), sep=sep, header=True).rows == rows


def test_a_small_csv_imports_no_heavy_library(save, python):
    done = python(
        """
        import sys
        import numpy as np
        from gpucat.export.labelled import write_labelled
        from gpucat.readers.files import open_files

        table = open_files("t.csv")
        assert sum(batch.num_rows for batch in table.batches()) == 2
        write_labelled(table, np.array([0, 1]), "out.csv")
        print({"pandas", "charset_normalizer", "pyarrow.parquet"} & set(sys.modules))
        """,
        save('Title\na;b\n é ;1,5\n;\n\n5" x;?\n'),
    )
    assert done.stdout == "set()\n", done.stderr
