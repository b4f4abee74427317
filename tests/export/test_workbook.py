import numpy as np
import openpyxl
import pandas as pd
import pytest

import gpucat
from tests.segments import QUESTIONS, fitted, survey

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
TABLE = survey()
NAMES = ["Tea", "Milk", "Juice"]


def written(model, folder, table=None):
    stability = None if table is None else model.stability(table, 1)
    model.report(folder / "w.xlsx", table, stability=stability, title="Drinks")
    return openpyxl.load_workbook(folder / "w.xlsx")


def under(sheet, heading):
    """The rows after a heading, by their first cell. Of two alike, the first counts."""
    rows = list(sheet.iter_rows())
    start = next(index for index, row in enumerate(rows) if row[0].value == heading)
    return {row[0].value: row[1:] for row in reversed(rows[start:])}


def values(cells):
    return [cell.value for cell in cells]


@pytest.fixture(scope="module")
def model():
    return fitted(TABLE, describe=["region", "spend"], weight="w").rename(NAMES)


@pytest.fixture(scope="module")
def book(model, tmp_path_factory):
    return written(model, tmp_path_factory.mktemp("book"), TABLE)


def test_the_sheets_have_frozen_headers(book):
    panes = {sheet.title: sheet.freeze_panes for sheet in book}
    assert panes == {"Summary": "A2", "Crosstab": "B3", "Fit": "A2", "Codebook": "B2"}
    assert values(book["Crosstab"][1]) == [None, "Total", *NAMES, "p-value", "Effect"]


def test_the_summary_says_who_the_clusters_are(book, model):
    rows, shares = under(book["Summary"], "Cluster"), model.cluster_sizes_ / len(TABLE)
    for label, name in enumerate(NAMES):
        own, (short, who, share, *_) = TABLE[model.labels_ == label], values(rows[name])
        assert f"q0 = {own['q0'].mode()[0]}" in short or f"q1 = {own['q1'].mode()[0]}" in short
        assert f"region: {own.groupby('region')['w'].sum().idxmax()}, " in who
        assert share == pytest.approx(shares[label])


@pytest.mark.parametrize("column", ["region", "q2"])
def test_shares_and_bases_are_real_numbers(book, model, column):
    rows, w = under(book["Crosstab"], column), TABLE["w"] / TABLE["w"].mean()
    counts = pd.crosstab(TABLE[column], model.labels_, w, aggfunc="sum")
    counts.insert(0, "total", counts.sum(axis=1))
    for answer, shares in (counts / counts.sum()).iterrows():
        assert values(rows[answer][:4]) == pytest.approx(shares.tolist(), abs=1e-6)
        assert rows[answer][0].number_format.startswith("0%")
    assert values(rows["Unweighted base"][:4]) == [len(TABLE), *np.bincount(model.labels_)]
    assert values(rows["Weighted base"][:4]) == pytest.approx(counts.sum().tolist())


def test_marks_are_those_of_describe_and_never_on_a_clustered_column(book, model):
    sheet, marks = book["Crosstab"], set()
    for cell in model.describe(TABLE).to_frame().itertuples():
        rows = under(sheet, cell.column)
        found = rows[cell.category or "Mean"][1 + cell.cluster]
        mark = "" if cell.p_value >= 0.05 else "▲" if found.value > cell.overall else "▼"
        assert "".join(found.number_format.split('"')[1::2]).strip() == mark
        assert values(rows[cell.column][-2:]) == pytest.approx([cell.column_p_value, cell.effect])
        marks.add(mark)
    assert marks == {"", "▲", "▼"}
    rows = under(sheet, "q0")
    assert rows["q0"][-2].value is None
    assert not any('"' in cell.number_format for cell in rows["tea"])


def test_the_codebook_and_the_few_columns(book):
    roles = {row[0].value: row[1].value for row in book["Codebook"].iter_rows(min_row=2)}
    described = {"region": "describe", "spend": "describe", "w": "weight"}
    assert roles == dict.fromkeys(QUESTIONS, "nominal") | described
    assert under(book["Fit"], "Columns")[4][0].value == 1


def test_without_the_rows_the_counts_give_the_same_shares(book, model, tmp_path):
    bare, full = (under(own["Crosstab"], "q1") for own in (written(model, tmp_path), book))
    for name in ("q1", "tea", "Weighted base"):
        assert values(bare[name]) == pytest.approx(values(full[name]))
    assert "Unweighted base" not in bare


def test_sample_weight_and_numbers_are_taken_from_the_counts(tmp_path):
    copies = TABLE.index % 4 + 1
    model = fitted(TABLE, "kprototypes", columns=["q0", "spend"], sample_weight=copies)
    stability = model.stability(TABLE, 1, sample_weight=copies)
    model.report(tmp_path / "w.xlsx", TABLE, stability=stability)
    means = under(openpyxl.load_workbook(tmp_path / "w.xlsx")["Crosstab"], "spend")["Mean"]
    own = [np.average(TABLE["spend"], weights=copies * (model.labels_ == c)) for c in range(3)]
    assert values(means[1:4]) == pytest.approx(own)


def test_the_fit_table(tmp_path):
    choice = gpucat.choose_k(TABLE[QUESTIONS], [2, 3], method="latent_class", smoothing=0, n_init=2)
    written(choice.model, tmp_path)
    found = pd.read_excel(
        tmp_path / "w.xlsx", "Fit", header=1, nrows=3, index_col=0, engine="openpyxl"
    )
    assert found.index.tolist() == [1, 2, 3]
    assert found["BIC"].tolist() == pytest.approx(choice.to_frame()["bic"].tolist())


def test_a_questions_options_stand_under_it_once(tmp_path):
    boxes = {f"Which drinks? - {d}": np.where(TABLE["q0"] == d, d, None) for d in ("tea", "milk")}
    table = TABLE[["q1", "q2"]].assign(**boxes)
    sheet = written(fitted(table, "kmodes", columns=None), tmp_path, table)["Crosstab"]
    first = values(sheet["A"])
    start = first.index("Which drinks?")
    assert first[start + 1 : start + 4] == ["tea", "milk", "Base"]


def test_users_text_stays_text(tmp_path):
    texts = ["=1+1", "{=A1}", "http://example.com", "007", "<r><t>a</t></r>", "a\x00b", "_x0041_"]
    table = TABLE[:70].assign(**{"=A1": texts * 10})
    model = fitted(table, "kmodes", describe="=A1").rename(["=B1", "@c", "1"])
    book = written(model, tmp_path, table)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    found = {cell.value.strip() for cell in cells if isinstance(cell.value, str)}
    assert found >= {*texts[:5], r"a\x00b", "=A1", "=B1", "@c", "1"}
    assert all(cell.quotePrefix for cell in cells if cell.value == "=1+1")


def test_a_list_of_chunks_is_read_whole(book, model, tmp_path):
    chunked = written(model, tmp_path, [TABLE[:100], TABLE[100:]])
    for column in ("region", "q2"):
        found, whole = (under(own["Crosstab"], column) for own in (chunked, book))
        assert values(found["Unweighted base"]) == values(whole["Unweighted base"])


def test_a_table_that_can_be_read_only_once_is_enough(tmp_path):
    fitted(TABLE, "kmodes").report(tmp_path / "w.xlsx", iter([TABLE[:100], TABLE[100:]]))
    assert "Overlap" in values(
        under(openpyxl.load_workbook(tmp_path / "w.xlsx")["Fit"], "Cluster")["Cluster"]
    )


def test_a_missing_extra_says_what_to_install(model, tmp_path, monkeypatch):
    monkeypatch.setattr("gpucat.export.workbook.book.find_spec", lambda _: None)
    with pytest.raises(gpucat.InputError, match="pip install xlsxwriter"):
        model.report(tmp_path / "w.xlsx")


def test_a_printed_page_begins_with_a_question(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).choice(list("abcde"), (200, 26)))
    table.columns = [f"topic {letter}?" for letter in "abcdefghijklmnopqrstuvwxyz"]
    sheet = written(gpucat.fit(table, 2, prepare=False, method="kmodes"), tmp_path)["Crosstab"]
    firsts = [sheet.cell(end.id + 1, 1).value for end in sheet.row_breaks.brk]
    assert len(firsts) > 4
    assert set(firsts) <= {*table, "Notes"}
