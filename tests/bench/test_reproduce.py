import re
from pathlib import Path

import numpy as np
import pytest

from bench.reproduce import between_cluster, initialisation, nfkm, recovery, representatives, study
from bench.reproduce.__main__ import main
from bench.reproduce.compare import Comparison, agrees, published
from bench.reproduce.data import load
from bench.reproduce.page import Page
from gpucat import datasets

DOCS = Path(__file__).parents[2] / "docs"


def test_a_quick_run_rewrites_every_table_and_plot_of_the_pages(tmp_path, monkeypatch):
    monkeypatch.setattr(study.Study, "n_seeds", 1)
    # Drawing takes most of a quick run's time; the next test draws.
    drawn = set()
    monkeypatch.setattr(Page, "draw", lambda self, name, figure: drawn.add(name))
    pages = {
        name: (DOCS / name).read_text(encoding="utf-8") for name in ("papers.md", "methods.md")
    }
    part = re.compile(r"(<!-- begin [^>]*>).*?(<!-- end -->)", re.DOTALL)
    for name, text in pages.items():
        (tmp_path / name).write_text(part.sub(r"\1STALE\2", text), encoding="utf-8")
    main(["--quick", "--jobs", "1", "--output", str(tmp_path)])
    for name, text in pages.items():
        written = (tmp_path / name).read_text(encoding="utf-8")
        assert "STALE" not in written
        assert part.sub("", written) == part.sub("", text)
    assert drawn == set(re.findall(r"images/papers/(\w+)\.png", pages["papers.md"]))


def test_one_part_of_one_paper(tmp_path):
    main(["initialisation", "--only", "scaling", "--quick", "--output", str(tmp_path)])
    [image] = (tmp_path / "images" / "papers").iterdir()
    assert image.read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "papers.md").read_bytes() == (DOCS / "papers.md").read_bytes()


@pytest.mark.parametrize(
    ("paper", "name", "settings"),
    [
        ("between_cluster", "soybean_small", {"Ng +B": between_cluster.METHODS["Ng +B"]}),
        ("nfkm", "heart_cleveland", {"NFKM": nfkm.FUZZY["NFKM"]}),
        ("initialisation", "dermatology", initialisation.STARTS),
    ],
)
def test_means_agree_with_the_papers(paper, name, settings):
    measures = [*nfkm.MEASURES, *(nfkm.FUZZY_MEASURES if paper == "nfkm" else ())]
    results = study.Study().run([name], settings, measures, n_seeds=40)
    verdict = Comparison(paper, results).verdict()
    assert verdict.count(f"| {len(settings)} of {len(settings)} | none |") == len(measures), verdict


def test_nfkm_on_breast_cancer_is_as_fuzzy_as_printed_and_a_little_less_accurate():
    measures = [*nfkm.MEASURES, *nfkm.FUZZY_MEASURES]
    scores = study.repeat("breast_cancer", nfkm.FUZZY["NFKM"], measures, n_seeds=40)
    for measure in measures:
        printed = published()["nfkm", "breast_cancer", "NFKM", measure]
        assert agrees(scores[measure], printed) is (measure in nfkm.FUZZY_MEASURES)
        assert np.mean(scores[measure]) == pytest.approx(printed, abs=0.03)


def test_only_the_older_rules_rise():
    settings = {label: {**s, "fuzziness": 1.5} for label, s in representatives.METHODS.items()}
    results = study.Study().run(["breast_cancer"], settings, (), n_seeds=10)
    rising = {
        m for (_, m), runs in results.items() if any(map(representatives.rises, runs["history"]))
    }
    assert rising == {"Ng", "San"}


def test_nfkm_never_rises_within_a_stage_or_between_two():
    results = study.Study().run(["soybean_small"], {"NFKM": nfkm.FUZZY["NFKM"]}, (), n_seeds=10)
    histories = results["soybean_small", "NFKM"]["history"]
    assert all(history[-1] < history[0] for history in histories)
    assert not any(representatives.rises(history, first=0) for history in histories)


# Fifty runs at each of .5 ± .1 make three standard errors of the gap .0426.
@pytest.mark.parametrize(
    ("runs", "printed", "expected"),
    [
        ([0.4, 0.6] * 50, 0.54, True), ([0.4, 0.6] * 50, 0.46, True),
        ([0.4, 0.6] * 50, 0.545, False), ([0.4, 0.6] * 50, 0.455, False),
        ([0.49, 0.51] * 50, 0.51, False), ([0.82664], 0.8266, True), ([0.8266], 0.827, False),
    ],
)  # fmt: skip
def test_agreement_allows_for_the_spread_of_the_runs_alone(runs, printed, expected):
    assert agrees(runs, printed) is expected


@pytest.mark.parametrize(
    ("runs", "cell", "sides"),
    [([0.7, 0.8], ".750", "zoo (Ng) | none"), ([0.9, 1.0], ".950", "none | zoo (Ng)")],
)
def test_a_mean_that_disagrees_is_flagged_on_either_side(runs, cell, sides):
    assert published()["between_cluster", "zoo", "Ng", "accuracy"] == 0.8528
    comparison = Comparison("between_cluster", {("zoo", "Ng"): {"accuracy": runs * 50}})
    assert f"| zoo | **{cell}** / .853 |" in comparison.table("accuracy", ["Ng"])
    assert f"| accuracy | 0 of 1 | {sides} |" in comparison.verdict()


def test_bais_start_on_mushroom_is_listed_as_a_miss():
    results = study.Study().run(["mushroom"], {"Bai": initialisation.STARTS["Bai"]}, ["accuracy"])
    assert "| 0 of 1 | mushroom (Bai) | none |" in Comparison("initialisation", results).verdict()


def test_clusters_are_described_whatever_their_order():
    assert recovery.make_up([[1, 0, 19], [0, 22, 0]]) == "22, 19 + 1"


@pytest.mark.parametrize("method", ["mwkm", "nwkm"])
def test_weights_find_the_planted_columns(method):
    data = load("SDS1")
    model = study.fit(data.codes, data.k, 0, {"method": method, "n_init": 10})
    assert recovery.recovered_share("SDS1", model) > 0.8  # chance gives 6 in 30


def test_weights_of_the_wrong_columns_recover_little():
    data = load("SDS1")
    model = study.fit(np.roll(data.codes, 1, axis=1), data.k, 0, {"method": "mwkm", "n_init": 10})
    assert recovery.recovered_share("SDS1", model) < 0.4


def test_a_figure_that_is_not_flagged_stands_alone():
    comparison = Comparison("nfkm", {("mushroom", "FKM"): {"accuracy": [0.6, 0.8]}})
    assert comparison.table("accuracy", ["FKM"]).endswith("| mushroom | .700 |")
    assert comparison.table("accuracy sd", ["FKM"]).endswith("| mushroom | .100 |")


def test_codes_cluster_as_the_text_does():
    text, codes = datasets.load("breast_cancer").data, load("breast_cancer").codes
    fits = [study.fit(table, 6, 0, {"method": "kmodes"}) for table in (text, codes)]
    assert np.array_equal(fits[0].labels_, fits[1].labels_)
