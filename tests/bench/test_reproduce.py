import re
from pathlib import Path

import numpy as np
import pytest

from bench.reproduce import between_cluster, initialisation, nfkm, representatives, study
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
        ("nfkm", "breast_cancer", {"NFKM": nfkm.FUZZY["NFKM"]}),
        ("initialisation", "dermatology", initialisation.STARTS),
    ],
)
def test_means_agree_with_the_papers(paper, name, settings):
    measures = [*nfkm.MEASURES, *(nfkm.FUZZY_MEASURES if paper == "nfkm" else ())]
    results = study.Study().run([name], settings, measures, n_seeds=40)
    verdict = Comparison(paper, results).verdict()
    assert verdict.count(f"| {len(settings)} of {len(settings)} | none |") == len(measures), verdict


def test_only_the_older_rules_rise():
    settings = {label: {**s, "fuzziness": 1.5} for label, s in representatives.METHODS.items()}
    results = study.Study().run(["breast_cancer"], settings, (), n_seeds=10)
    rising = {
        m for (_, m), runs in results.items() if any(map(representatives.rises, runs["history"]))
    }
    assert rising == {"Ng", "San"}


@pytest.mark.parametrize(
    ("measure", "ours", "expected"),
    [
        ("ARI", 0.46, True), ("ARI", 0.44, False), ("ARI", 0.6, False), ("ARI", 0.9, True),
        ("error rate", 0.1, True), ("error rate", 0.9, False), ("partition entropy", 0.9, False),
        ("partition entropy", 0.1, False),
    ],
)  # fmt: skip
def test_agreement_is_near_either_reference_or_better_than_both(measure, ours, expected):
    assert agrees(measure, ours, [0.5, 0.7]) is expected


def test_a_mean_that_disagrees_is_flagged():
    assert published()["between_cluster", "zoo", "Ng", "accuracy"] == [0.8528, 0.881]
    comparison = Comparison("between_cluster", {("zoo", "Ng"): {"accuracy": [0.7, 0.8]}})
    assert "| zoo | **.750** / .853 |" in comparison.table("accuracy", ["Ng"])
    assert "| accuracy | 0 of 1 | zoo (Ng) |" in comparison.verdict()


def test_a_figure_that_is_not_flagged_stands_alone():
    comparison = Comparison("nfkm", {("mushroom", "FKM"): {"accuracy": [0.6, 0.8]}})
    assert comparison.table("accuracy", ["FKM"]).endswith("| mushroom | .700 |")
    assert comparison.table("accuracy sd", ["FKM"]).endswith("| mushroom | .100 |")


def test_codes_cluster_as_the_text_does():
    text, codes = datasets.load("breast_cancer").data, load("breast_cancer").codes
    fits = [study.fit(table, 6, 0, {"method": "kmodes"}) for table in (text, codes)]
    assert np.array_equal(fits[0].labels_, fits[1].labels_)
