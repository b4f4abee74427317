"""Bai, Liang, Dang and Cao, on initial cluster centres: its comparisons, and Figure 1."""

from bench import tables
from bench.reproduce.compare import Comparison
from bench.reproduce.page import Page
from bench.reproduce.scaling import draw_scaling
from bench.reproduce.study import Study

DATA = ("soybean_small", "lung_cancer", "zoo", "dermatology", "breast_cancer", "mushroom")
MEASURES = ("accuracy", "precision", "recall")
STARTS = {label: {"method": "kmodes", "init": label.lower()} for label in ("random", "Cao", "Bai")}


def quality(study: Study, page: Page) -> None:
    results = study.run(study.some(DATA), STARTS, MEASURES)
    Comparison("initialisation", results).write(page, MEASURES, list(STARTS))


def scaling(study: Study, page: Page) -> None:
    draw_scaling(study, page, "scaling_initialisation", tables.connect4(67_557), STARTS)
