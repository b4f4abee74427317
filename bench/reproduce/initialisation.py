"""Bai, Liang, Dang and Cao, on initial cluster centres: its comparisons, and Figure 1."""

from bench import tables
from bench.reproduce.compare import Comparison
from bench.reproduce.data import load
from bench.reproduce.page import Page, table
from bench.reproduce.recovery import crossed, make_up
from bench.reproduce.scaling import draw_scaling
from bench.reproduce.study import Study, fit

DATA = ("soybean_small", "lung_cancer", "zoo", "dermatology", "breast_cancer", "mushroom")
MEASURES = ("accuracy", "precision", "recall")
STARTS = {label: {"method": "kmodes", "init": label.lower()} for label in ("random", "Cao", "Bai")}
# The paper's clusters from Bai's start, by class. It misprints soybean_small's 17 rows as 47.
PRINTED_CLUSTERS = {
    "soybean_small": [[10], [10], [10], [17]],
    "lung_cancer": [[7, 4, 1], [6], [2, 9, 3]],
    "zoo": [[22], [8, 3], [3, 13], [19, 1], [20], [1, 4], [7]],
    "dermatology": [[43], [70], [18], [15, 7, 4, 45, 2], [54, 2, 45, 7], [54]],
    "breast_cancer": [[15, 214], [443, 27]],
    "mushroom": [[70, 3094], [4138, 822]],
}


def quality(study: Study, page: Page) -> None:
    results = study.run(study.some(DATA), STARTS, MEASURES)
    Comparison("initialisation", results).write(page, MEASURES, list(STARTS))
    rows = []
    for name in study.some(DATA):
        data = load(name)
        ours = make_up(crossed(data, fit(data.codes, data.k, 0, STARTS["Bai"]).labels_))
        printed = make_up(PRINTED_CLUSTERS[name])
        rows.append([name, ours, "the same" if ours == printed else printed])
    page.write("initialisation clusters", table(["table", "ours", "the paper's"], rows))


def scaling(study: Study, page: Page) -> None:
    draw_scaling(study, page, "scaling_initialisation", tables.connect4(67_557), STARTS)
