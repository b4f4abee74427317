"""Bai, Liang, Dang and Cao, on attribute weighting: Tables 5 to 11, Figures 2 and 4 to 19."""

import numpy as np

from bench import tables
from bench.reproduce import plots
from bench.reproduce.compare import Comparison
from bench.reproduce.data import load
from bench.reproduce.page import Page, table
from bench.reproduce.scaling import draw_scaling
from bench.reproduce.study import Study

DATA = (
    "soybean_small", "SDS1", "SDS2", "heart_cleveland", "dermatology", "breast_cancer", "mushroom",
)  # fmt: skip
MEASURES = ("ARI", "CU", "error rate")
METHODS = {
    "k-modes": {"method": "kmodes"},
    "Chan": {"method": "chan_wkm"},
    "EWKM": {"method": "ewkm"},
    "NWKM": {"method": "nwkm"},
    "MWKM": {"method": "mwkm"},
}


def quality(study: Study, page: Page) -> None:
    names = study.some(DATA)
    results = study.run(names, METHODS, MEASURES)
    Comparison("weighting", results).write(page, (*MEASURES, "ARI best"), list(METHODS))
    lost = {case: np.mean(scores["lost"]) for case, scores in results.items()}
    rows = [[n, m, f"{share:.0%}"] for (n, m), share in lost.items() if share]
    page.write("weighting lost", table(["table", "method", "fits that lose a cluster"], rows))

    figure, panels = plots.grid(1, 1)
    for history in results["soybean_small", "MWKM"]["history"]:
        panels[0, 0].plot(range(1, len(history) + 1), history, color="C0", lw=0.6, alpha=0.6)
    panels[0, 0].set(xlabel="sweep", ylabel="objective", title="MWKM on soybean_small")
    page.draw("mwkm_convergence", figure)

    betas = study.some(range(2, 11))
    settings = {(m, beta): {**METHODS[m], "beta": beta} for m in ("Chan", "MWKM") for beta in betas}
    curves = study.run(names, settings, MEASURES, study.n_curve_seeds)
    page.draw("beta", plots.means_against("beta", curves, MEASURES))
    _smoothing(study, page, names)


def _smoothing(study: Study, page: Page, names: list[str]) -> None:
    results = {}
    for name in names:
        data = load(name)
        settings = {
            (term, share): {"method": "mwkm", term: share * len(data.codes) / data.k}
            for term in ("smoothing", "match_smoothing")
            for share in study.some(tenths / 10 for tenths in range(11))
        }
        results |= study.run([name], settings, MEASURES, study.n_curve_seeds)
    page.draw("smoothing", plots.means_against("value, as a share of n / k", results, MEASURES))


def scaling(study: Study, page: Page) -> None:
    settings = {label: setting for label, setting in METHODS.items() if label != "NWKM"}
    draw_scaling(study, page, "scaling_weighting_connect4", tables.connect4(680_000), settings)
    draw_scaling(study, page, "scaling_weighting_census", tables.census(100_000), settings)
