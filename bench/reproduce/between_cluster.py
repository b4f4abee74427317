"""Bai and Liang, on between-cluster information: Tables 1 to 9, Figures 3 and 4."""

from bench import tables
from bench.reproduce.compare import Comparison
from bench.reproduce.page import Page
from bench.reproduce.scaling import draw_scaling
from bench.reproduce.study import Study

DATA = (
    "lung_cancer", "soybean_small", "zoo", "dermatology", "heart_cleveland", "credit_approval",
    "breast_cancer", "letters_ef", "mushroom",
)  # fmt: skip
MEASURES = ("accuracy", "precision", "recall")
METHODS = {
    label + suffix: {"method": method, "separation": separation}
    for label, method in (("k-modes", "kmodes"), ("global", "huang_wkm"), ("Ng", "ng"))
    for suffix, separation in (("", 0.0), (" +B", "anneal"))
}


def quality(study: Study, page: Page) -> None:
    comparison = Comparison("between_cluster", study.run(study.some(DATA), METHODS, MEASURES))
    comparison.write(page, MEASURES, list(METHODS))


def scaling(study: Study, page: Page) -> None:
    settings = {label: METHODS[label] for label in ("k-modes", "k-modes +B")}
    draw_scaling(study, page, "scaling_between_connect4", tables.connect4(50_000), settings)
    draw_scaling(study, page, "scaling_between_census", tables.census(100_000), settings)
