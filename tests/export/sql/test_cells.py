"""Each cell gets the code that `predict` gives it, however it is spelled or stored."""

import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat.cli import app
from gpucat.kernels.cost_table import CostTable
from tests.people import People

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.DataWarning", "ignore::UserWarning")

BLANKS = [None, "", " ", "NA", " n/a ", "?", "\\N", "NaN"]


def revealing(estimator):
    """The same codebook, with a cluster for each combination of codes: a label gives them all."""
    model = estimator._model
    widths = model.codebook.layout.widths
    codes = np.indices(widths).reshape(len(widths), -1).T
    costs = 1 - model.codebook.layout.one_hot(codes + model.codebook.layout.starts)
    counts = model.run.counts.pick(np.zeros(len(costs), dtype=int))
    estimator._model = replace(model, run=replace(model.run, table=CostTable(costs), counts=counts))
    return estimator


def column(values, dtype=object):
    return pd.DataFrame({"x": pd.Series(values, dtype=dtype)})


def fitted(values, role="nominal", **how):
    table = values if isinstance(values, Path | pd.DataFrame) else column(list(values) * 3)
    return revealing(gpucat.fit(table, 1, method="kmodes", roles={"x*": role}, **how))


def assert_alike(database, model, frame, types=None, read_from=None, n_labels=3):
    expected = model.predict(frame if read_from is None else read_from).tolist()
    found = database.labels(model, frame, types)
    cells = frame.to_numpy().tolist()
    assert [(c, f, e) for c, f, e in zip(cells, found, expected, strict=True) if f != e] == []
    assert len(set(expected)) >= n_labels


def test_texts(database):
    known = [
        "it's",
        'a "b"',
        "x; -- y",
        "c:\\d\\",
        "50%_",
        "$1 :a",
        "é",
        "l\r\nm",
        "Yes",
        "yes",
        "AB",
    ]
    others = ["YES", " yes\t", "\xa0Yes\u3000", "e\u0301", "\uff21\uff22", "500%x", "l\nm", "its"]
    for blank in [], [None]:
        assert_alike(database, fitted(known + blank), column(known + others + BLANKS))


def test_texts_that_only_spaces_tell_apart_in_a_table_that_is_not_prepared(database):
    known = ["a", "a ", " b", "?", "\uff43"]
    model = revealing(gpucat.KModes(1).fit(column(known)))
    assert_alike(database, model, column([*known, " a", "b", "b ", "c", *BLANKS]))


def test_a_collation_that_ignores_case_changes_nothing(database):
    kinds = {
        "duckdb": "TEXT COLLATE NOCASE",
        "sqlite": "TEXT COLLATE NOCASE",
        "postgres": "CHAR(5)",
    }
    frame = column(["a", "A", "b", "B"])
    assert_alike(database, fitted("aAb"), frame, {"x": kinds[database.dialect]})


def test_merged_case(database, tmp_path):
    known = ["Été", "STRASSE", "Οδός", "Да", "yes", "Yes"]
    column(known * 3).to_csv(tmp_path / "t.csv", index=False)
    app.main(
        ["fit", str(tmp_path / "t.csv"), "-k1", "--merge-case", "--model", str(tmp_path / "m")],
        standalone_mode=False,
    )
    model = revealing(gpucat.load(tmp_path / "m"))
    others = ["ÉTÉ", "été ", "ete", "Straße", "ΟΔΌΣ", "дА", "YES", "\uff39es", "no", None]
    others += [unicodedata.normalize("NFD", "ÉTÉ")]
    assert_alike(database, model, column(known + others), n_labels=6)


@pytest.mark.parametrize("known", [[0, 1, 7, -2, 0.1, 2.5], ["0", "01", "1", "7", "0.10", "x"]])
def test_numbers_as_categories_in_columns_of_any_type(database, known):
    model = fitted([*known, None])
    texts = ["7", "7.0", "07", " +7 ", "7e0", "01", "1", "TRUE", "false", ".1", "2.50", "-2", "8"]
    assert_alike(database, model, column([*texts, "7x", "1e999", "1e-999", "x", *BLANKS]))
    numbers = [0, 1, 7, -2, 0.1, 2.5, 8, np.nan, np.inf]
    assert_alike(database, model, column(numbers, float))
    assert_alike(database, model, column(numbers[:-1], float), {"x": "DECIMAL(9, 3)"})
    assert_alike(database, model, column(numbers, np.float32), {"x": "REAL"})
    assert_alike(database, model, column([0, 1, 7, -2, 8], int))
    assert_alike(database, model, column([True, False], bool), n_labels=2)


def test_whole_numbers_beyond_a_double(database):
    frame = column([2**60, 2**60 + 1, 2**60 + 2], int)
    assert_alike(database, fitted(pd.concat([frame[:2]] * 3)), frame)


def test_dates(database):
    moments = pd.to_datetime(["2024-01-31 00:00", "2024-02-01 09:30", "2024-03-01 00:00"])
    model = fitted(column(moments[:2].repeat(3), None))
    assert_alike(database, model, column(moments, None))
    assert_alike(database, model, column(["2024-01-31", "2024-02-01T09:30:00Z", "2024-02-01"]))


def test_bins_to_the_last_bit(database):
    rng = np.random.default_rng(0)
    for scale in 1, 1e-30, 1e25:
        numbers = np.append(rng.normal(size=60), [0.3] * 30) * scale
        model = fitted(column(numbers, float), "number")
        edges = model._model.codebook.categorical[0].edges
        around = [np.nextafter(edges, way) for way in (-np.inf, np.inf)]
        frame = column(np.concat([edges, *around, [np.inf, -np.inf, np.nan]]), float)
        assert_alike(database, model, frame, n_labels=6)
        assert_alike(database, model, column([*map(str, numbers.tolist()), "inf"]), n_labels=6)


AMOUNTS = [
    "5", "1500", "1,500", "1.500", "1,500.5", "1.500,5", "1 500", "1'500", "15,00", "1,50", "0,500",
    "1,500,000", "1.500.000", "1,5000", "1500,000", ".5", ",5", "5.", "-30", "\u221230", "(30)",
]  # fmt: skip
FRAMES = ["#", "$#", "-$#", "$-#", "# €", "#%", "# km", "#KMS", "# miles", "EUR #", "(€#)", "<#"]


@pytest.mark.parametrize(
    "spelled",
    ["{:.2f}", "{:,.0f}", "${:,.2f}", "{:.1f} km", "{:.1f}%", "EUR {:.0f}", "{:.2f} € comma"],
)
def test_amounts_however_they_are_typed(database, spelled):
    typed = [spelled.format(number) for number in np.geomspace(0.2, 2e5, 60) - 4]
    if spelled.endswith("comma"):
        typed = [text.removesuffix(" comma").replace(".", ",") for text in typed]
    model = fitted([*typed, "Refused"], "number")
    others = [frame.replace("#", amount) for frame in FRAMES for amount in AMOUNTS[:-3]]
    others += [*AMOUNTS[-3:], "5+", "10-20", "Refused", "km", "$", "-", *BLANKS]
    assert_alike(database, model, column(typed + others + model.codebook_["x"].levels), n_labels=6)


def test_a_file_loaded_as_text_is_read_as_the_file_was(database, tmp_path):
    sizes = [f"{number:.2f}".replace(".", ",") for number in np.geomspace(0.5, 3000, 40)]
    frame = pd.DataFrame(
        {"x": [*sizes, "1.200,5", "-9", "-9,0", "none", "NA"], "x2": ["1,5", "2,50", "none"] * 15}
    )
    frame.to_csv(tmp_path / "t.csv", sep=";", index=False)
    how = {"roles": {"x": "number", "x2": "nominal"}, "na": ["-9", "none"], "method": "kmodes"}
    model = revealing(gpucat.fit(tmp_path / "t.csv", 1, **how))
    assert_alike(database, model, frame, read_from=tmp_path / "t.csv", n_labels=12)
    numbers = pd.DataFrame({"x": [1.2, 1200.0, 30.125], "x2": [1.5, 2.5, 3.0]})
    assert_alike(database, model, numbers, {"x": "DECIMAL(9, 3)"})


def test_codes_and_labels_of_a_statistics_file(database, tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    labels = {1: "Low", 2: "Middling", 3: "High", 9: "Refused"}
    pyreadstat.write_sav(
        column([1, 2, 3, 9] * 5, float), str(tmp_path / "t.sav"),
        variable_value_labels={"x": labels}, missing_ranges={"x": [9]},
    )  # fmt: skip
    model = fitted(tmp_path / "t.sav")
    assert_alike(database, model, column([1, 2, 3, 9, 4, None], float), n_labels=5)
    assert_alike(database, model, column([*labels.values(), "2", "9.0", "Lo"]), n_labels=5)


def test_tick_boxes_and_questions_that_were_skipped(database):
    ticks = People(60).tick(2)
    table = pd.DataFrame({f"x_{n + 1}": np.where(ticks[:, n], "tea", None) for n in range(2)})
    model = fitted(table, "tick_box", missing="ignore")
    assert model._model.codebook.questions
    cells = ["tea", " tea", None, "", "yes", "no", "1", "0", "true", "coffee"]
    frame = pd.DataFrame(
        [(a, b) for a in cells for b in cells], columns=table.columns, dtype=object
    )
    assert_alike(database, model, frame, n_labels=9)


def test_several_answers_in_a_cell(database):
    fruit = "Fruit (apples, pears, plums)"
    model = fitted([f"{fruit}, it's", "pears", f"pears,{fruit}", "it's", None], "multi_select")
    assert model.codebook_["x"].levels.count(fruit) == 1
    cells = [
        fruit,
        f"{fruit} ,\tpears",
        "pears,, it's,",
        "spears, it's not",
        "pears, b)",
        "(, pears",
    ]
    cells += [f'["pears", "{fruit}"]', "{pears,it's}", "['pears']", "'pears'", "[]", ",", "Pears"]
    assert_alike(database, model, column(cells + BLANKS), n_labels=6)
    codes = fitted(["1;2", "2", "1;12", "12"], "multi_select")
    assert_alike(database, codes, column([1, 2, 12, 21, None], float), n_labels=5)


def test_what_predict_refuses_gets_no_cluster(database):
    table = pd.DataFrame({"kind": list("aaabbb"), "size": [1, 2, 3, 10, 11, 12]})
    start = [["a", 1], ["b", 12]]
    new = pd.DataFrame({"kind": ["b", "b", "b", None], "size": ["$2", "NA", "big", "12"]})
    model = gpucat.KPrototypes(2, init=start).fit(table)
    assert database.labels(model, new) == [0, 1, None, 1]
    assert database.labels(model.set_params(missing="error"), new) == [0, None, None, None]
