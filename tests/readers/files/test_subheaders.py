import csv
import io
import random

import numpy as np
import pytest

from gpucat.export.labelled import write_labelled
from gpucat.readers.declared import Declared
from gpucat.readers.files import open_files

pick = random.Random(0).choice
PEOPLE = [
    [str(9000 + 7 * n), *map(pick, (["Yes", "No"], ["Tea", ""], ["Milk", ""], "ABC", "123", "123"))]
    for n in range(40)
]
QUESTIONS = ["Person", "Do you cook?", "You drink?", "", "Area", "Rate these", ""]
OPTIONS = ["", "Response", "Tea", "Milk", "Open-Ended Response", "Price", "Taste"]
COMPLETE = [
    "Person", "Do you cook?", "You drink?: Tea", "You drink?: Milk", "Area", "Rate these: Price",
    "Rate these: Taste",
]  # fmt: skip
NAMES = ["RecordId", "Q1", "Q2_1", "Q2_2", "Q3", "Q4_1", "Q4_2"]
WORDING = [
    "Record ID", "Do you cook?", "You drink? - Tea", "You drink? - Milk", "Area - roughly",
    "Rate - these - Price", "Rate - these - Taste",
]  # fmt: skip
IDS = [f'{{"ImportId":"{name}"}}' for name in NAMES]


def as_read(rows):
    return [[cell or None for cell in row] for row in rows]


@pytest.fixture(params=["text", "workbook"])
def export(request, save, save_workbook):
    def export(*rows):
        if request.param == "workbook":
            return save_workbook(S=[[cell or None for cell in row] for row in rows])
        stream = io.StringIO()
        csv.writer(stream).writerows(rows)
        return save(stream.getvalue())

    return export


@pytest.mark.parametrize("n_rows", [1, 3, 40])
def test_options_complete_the_names(n_rows, export, read):
    got = read(export(QUESTIONS, OPTIONS, *PEOPLE[:n_rows]))
    assert (got.names, got.rows) == (COMPLETE, as_read(PEOPLE[:n_rows]))
    questions = [declared.question for declared in got.table.declared.values()]
    assert list(got.table.declared) == [*COMPLETE[2:4], *COMPLETE[5:]]
    assert questions == ["You drink?"] * 2 + ["Rate these"] * 2
    assert "second row completes the names" in got.notes


@pytest.mark.parametrize("placeholder", ["Vastaus", "", "Response"])
@pytest.mark.parametrize(
    "kept", [range(7), range(1, 7), [0, 2, 3], [0, 5, 6], [1, 4, 0, 5, 6]], ids=str
)
def test_other_layouts_and_languages(kept, placeholder, export, read):
    options = [placeholder if "Response" in option else option for option in OPTIONS]
    got = read(export(*([row[i] for i in kept] for row in (QUESTIONS, options, *PEOPLE))))
    assert (got.names, len(got.rows)) == ([COMPLETE[i] for i in kept], 40)


@pytest.mark.parametrize("placeholder", ["Vastaus", "Response"])
def test_no_question_has_several_columns(placeholder, export, read):
    rows = [[row[0], row[1], row[4]] for row in (QUESTIONS, *PEOPLE)]
    got = read(export(rows[0], ["", placeholder, placeholder], *rows[1:]))
    assert (got.names, got.rows) == (rows[0], rows[1:])


def test_one_question_above_many_options_is_not_a_title(export, read):
    people = [[row[0], *(row[5:] * 4)] for row in PEOPLE]
    got = read(export(["Person", "Rate", *[""] * 7], ["", *"abcdefgh"], *people))
    assert (got.names, got.rows) == (["Person", *(f"Rate: {x}" for x in "abcdefgh")], people)


@pytest.mark.parametrize("n_rows", [1, 3, 40])
@pytest.mark.parametrize("ids", [[IDS], []], ids=["with ids", "without"])
def test_wording_becomes_labels(ids, n_rows, export, read):
    got = read(export(NAMES, WORDING, *ids, *PEOPLE[:n_rows]))
    assert (got.names, got.rows) == (NAMES, as_read(PEOPLE[:n_rows]))
    questions = [None, None, "You drink?", "You drink?", None, "Rate - these", "Rate - these"]
    assert list(got.table.declared.values()) == list(map(Declared, WORDING, questions))


@pytest.mark.parametrize("names", [NAMES, QUESTIONS], ids=["named", "with blank names"])
@pytest.mark.parametrize(
    "first",
    [
        ["8000", "Yes", "Tea", "Milk", "A", "1", "2"],
        ["", "Yes", "Tea", "Milk", "A", "1", "2"],
        ["8000", "", "Tea", "Milk", "", "", ""],
        ["8000", *["I would rather not say"] * 6],
        ["8000", "Why do you ask?", "Green tea?", "Oat milk?", "Far from here", "9", "8"],
        ["", "", "", "", "Z", "", ""],
    ],
    ids=range(6),
)
def test_an_odd_respondent_is_kept(first, names, export, read):
    assert read(export(names, first, *PEOPLE)).rows == as_read([first, *PEOPLE])


def test_header_says_that_there_is_one_row_of_names(export, read):
    assert len(read(export(QUESTIONS, OPTIONS, *PEOPLE), header=True).rows) == 41


def test_the_names_of_the_fit_settle_a_short_file(export):
    name = export(QUESTIONS[5:], OPTIONS[5:], ["1", "2"])
    assert list(open_files(name, expected=COMPLETE[5:]).names) == COMPLETE[5:]


def test_output_stays_aligned(export, read):
    write_labelled(open_files(export(QUESTIONS, OPTIONS, *PEOPLE)), np.arange(40), "out.csv")
    got = read("out.csv")
    assert got.names == [*COMPLETE, "cluster"]
    assert got.rows == [[*row, str(n)] for n, row in enumerate(as_read(PEOPLE))]
