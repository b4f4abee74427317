"""What a client reads, on a survey whose two groups and their answers are set by hand."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

import gpucat
from gpucat.explain.crosstab import describe
from gpucat.explain.naming import suggested_descriptions
from gpucat.explain.shortening import CurvePoint
from gpucat.export.report import Findings, write_report
from tests.surveys import AGREEMENT

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning", "ignore:.*one column")

PIES = "Which pies do you bake? Please select all that apply."
AGREE = "How far do you agree?"
OFTEN = ["Never", "Rarely", "Sometimes", "Often", "Always"]


def given(values, first, second):
    """So many of each value among the 120 rows of the first group, and the 80 of the second."""
    return np.repeat(np.array(values * 2, dtype=object), first + second).tolist()


def survey():
    return {
        "home": given(["farm", "flat"], [120, 0], [0, 80]),
        f"{PIES} - Apple": given(["Apple", None], [30, 90], [0, 80]),
        f"{PIES} - Pecan": given([None, "Pecan"], [12, 108], [80, 0]),
        f"{PIES} - None": given(["None", None], [0, 120], [40, 40]),
        f"{AGREE} - I like to cook": given(AGREEMENT, [0, 12, 12, 36, 60], [40, 24, 8, 8, 0]),
        f"{AGREE} - Food is dear": given(AGREEMENT[::-1], [24] * 5, [16] * 5),
        "How often do you bake?": given(OFTEN, [6, 12, 18, 54, 30], [40, 20, 12, 4, 4]),
        "age": [*range(50, 70)] * 6 + [*range(20, 40)] * 4,
        "pet": given(["cat", "dog", "newt"], [90, 28, 2], [20, 60, 0]),
        "coin": ["heads", "tails"] * 100,
    }


def findings_of(table, **options):
    start = gpucat.fit({"home": table["home"]}, 2, method="kmodes", init=[["farm"], ["flat"]])
    fitted = gpucat.fit(
        table, 2, method="kmodes", init=start, feature_weight={"home": 9}, **options
    )
    assert fitted.cluster_sizes_.tolist() == [120, 80]
    model, rows = fitted._model_and_table(table)
    return Findings.of(replace(model, names=("Bakers", "Buyers"))), rows


@pytest.fixture(scope="module")
def findings():
    found, rows = findings_of(survey(), describe=["age", "pet", "coin"], missing="ignore")
    return found.with_description(describe(found.model, rows, ["age", "pet", "coin", "home"]))


@pytest.fixture
def html_of(tmp_path):
    def read(findings):
        write_report(findings, tmp_path / "r.html")
        return (tmp_path / "r.html").read_text(encoding="utf-8").split("<body>")[1]

    return read


def words(html, anchor=None):
    """Of a section, or else of the first screen."""
    pattern = f'<section id="{anchor}">(.*?)</section>' if anchor else "<header>(.*?)</header>"
    part = re.sub("</?(bdi|b|i|small)\\b[^>]*>", "", re.search(pattern, html)[1])
    return " ".join(unescape(re.sub("<[^>]*>", " ", part)).split())


def test_the_first_screen_says_who_they_are_and_the_method_comes_last(findings, html_of):
    html = html_of(findings.with_agreement([CurvePoint(1, "home", 1), CurvePoint(2, "age", 1)]))
    first = words(html)
    bakers, buyers = suggested_descriptions(findings.breakdown)
    assert f"Bakers 60% 120 rows {bakers} 100% vs 60% home: farm" in first
    assert f"Buyers 40% 80 rows {buyers} 100% vs 40% home: flat" in first
    assert "Which pies do you bake? None (of the 50% who answered)" in first
    assert (
        "Which pies do you bake? None 100% vs 25% Pecan: not ticked 100% vs 32% "
        "Of the 50% who answered"
    ) in words(html, "portraits")
    assert "age: higher ( 59.5 vs 47.5 ); pet: cat ( 75% vs 55% )" in first
    assert "coin" not in first
    assert re.findall('<section id="(.*?)"', html) == [
        "portraits", "other-differences", "side-by-side", "short-list",
        "stability", "how-many", "data",
    ]  # fmt: skip


def test_a_question_is_said_once_over_its_options(findings, html_of):
    text = words(html_of(findings), "side-by-side")
    assert (text.count("Which pies"), text.count(AGREE)) == (1, 1)
    assert (
        "Bakers Buyers All Pecan 90% 0% 68% None 0% 100% 25% Apple 25% 0% 19% "
        "Share who answered 100% 50% 80%"
    ) in text


def test_scales_are_drawn_in_order(findings, html_of):
    html = html_of(findings)
    text = words(html, "side-by-side")
    assert "Never 5% 50% 23% Rarely 10% 25% 16% Sometimes 15% 15% 15% Often 45% 5% 29%" in text
    assert " ".join(AGREEMENT) + " The figure is the share that gave “Agree” or “Strongly" in text
    assert "I like to cook 80% 10% 52% Food is dear 40% 40% 40%" in text
    stack = re.search(r'style="background:linear-gradient\((.*?)#fff', html)[1]
    lightness, ends = zip(*re.findall(r"(\d+)%\) 0 (\d+)%", stack), strict=True)
    assert ends == ("0", "10", "20", "50", "100")
    assert (np.diff(np.array(lightness, dtype=int)) < -10).all()


def test_other_columns_are_marked_where_they_differ_beyond_chance(findings, html_of):
    text = words(html_of(findings), "other-differences")
    assert "Mean 59.5▲ 29.5▼ 47.5 Rows 120 80 200" in text
    assert "cat 75%▲ 25%▼ 55% dog 23%▼ 75%▲ 44% newt (2%) (0%) 1%" in text
    assert re.search(r"coin No clear difference\.[^▲▼]* heads 50% 50% 50% tails", text)
    assert re.search("home Cramér's V 1.00, clustered on, so no test[^▲▼]*$", text)
    assert "look weaker than they are" in text


def test_the_short_list_names_the_fewest_columns_that_are_enough(findings, html_of):
    names = [f"{PIES} - Pecan", "home", "How often do you bake?"]
    curve = [CurvePoint(*point) for point in zip([1, 2, 3], names, [0.7, 0.9, 0.95], strict=True)]
    html = html_of(findings.with_agreement(curve))
    assert "2 columns alone put 90% of rows in the same cluster." in words(html)
    assert "1 Which pies do you bake? Pecan 70% 2 home 90%" in words(html, "short-list")
    assert "the largest cluster would give 60%" in words(html, "short-list")
    assert "short-list" not in html_of(findings.with_agreement([]))


def test_labels_stand_for_a_statistics_file_s_names_and_codes(html_of, tmp_path):
    pyreadstat, pandas = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")
    codes = {
        "Q1": given([1.0, 2.0], [120, 0], [0, 80]),
        "Q2": given([1.0, 2, 3, 4, 5], [6, 12, 18, 54, 30], [40, 20, 12, 4, 4]),
    }
    pyreadstat.write_sav(
        pandas.DataFrame(codes), str(tmp_path / "s.sav"),
        column_labels=["Where do you live?", "How often do you bake?"],
        variable_value_labels={"Q1": {1: "Farm", 2: "Flat"}, "Q2": dict(enumerate(OFTEN, 1))},
    )  # fmt: skip
    model = gpucat.fit(tmp_path / "s.sav", 2, method="kmodes", init="cao")._fitted_model()
    html = html_of(Findings.of(model))
    assert "Where do you live? Farm" in words(html)
    assert "Q1" not in words(html)
    assert re.search("bake\\? Q2 .*" + ".*".join(OFTEN), words(html, "side-by-side"))


def test_rare_answers_are_pooled_and_a_question_that_few_answered_comes_later(html_of):
    table = {
        "home": survey()["home"],
        "asked of few": given(["a", "b", None], [5, 0, 115], [0, 5, 75]),
        "often": survey()["How often do you bake?"],
        "town": given([f"t{i}" for i in range(16)], [9] * 12 + [3] * 4, [6] * 12 + [2] * 4),
    }
    text = words(html_of(findings_of(table, missing="ignore")[0]), "side-by-side")
    assert "4 other answers 10% 10% 10%" in text
    assert text.index("often") < text.index("asked of few Bakers Buyers All a (100%) (0%) 50%")


def test_many_clusters_get_a_line_each_and_tables_that_fit_a_page(html_of):
    table = {name: [f"{name}{i % 30}" for i in range(90)] for name in "ab"}
    html = html_of(Findings.of(gpucat.KModes(30, init="cao").fit(table)._fitted_model()))
    assert len(re.findall(r"Cluster \d+ 3% 3 rows a = a(\d+); b = b\1\b", words(html))) == 30
    assert [head.count("<th ") for head in re.findall("<thead><tr><td>.*?</thead>", html)] == [
        11
    ] * 6
