"""Bai and Liang, on between-cluster information: Tables 1 to 9, Figures 3 and 4."""

import numpy as np

from bench import tables
from bench.reproduce.compare import Comparison, decimals
from bench.reproduce.page import Page, table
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
RISING = {"method": "kmodes", "separation": [tenths / 10 for tenths in range(10)]}


def quality(study: Study, page: Page) -> None:
    names = study.some(DATA)
    results = study.run(names, METHODS, MEASURES)
    Comparison("between_cluster", results).write(page, MEASURES, list(METHODS))

    results |= study.run(names, {"rising": RISING}, ["accuracy"])
    orders = {"k-modes": "γ = 0", "k-modes +B": "from 0.9 to 0", "rising": "from 0 to 0.9"}
    rows = [[n, *(decimals(np.mean(results[n, o]["accuracy"])) for o in orders)] for n in names]
    page.write("annealing order", table(["accuracy of k-modes", *orders.values()], rows))


def scaling(study: Study, page: Page) -> None:
    settings = {label: METHODS[label] for label in ("k-modes", "k-modes +B")}
    draw_scaling(study, page, "scaling_between_connect4", tables.connect4(50_000), settings)
    draw_scaling(study, page, "scaling_between_census", tables.census(100_000), settings)
