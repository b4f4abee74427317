"""Bai, Liang, Dang and Cao, on attribute weighting: Tables 5 to 11, Figures 2 and 4 to 19."""

import numpy as np

from bench import tables
from bench.reproduce import plots
from bench.reproduce.compare import Comparison, decimals
from bench.reproduce.data import SYNTHETIC, load
from bench.reproduce.page import Page, table
from bench.reproduce.recovery import planted_columns, recovered_columns
from bench.reproduce.scaling import draw_scaling
from bench.reproduce.study import Study, fit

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
    histories = results["soybean_small", "MWKM"]["history"]
    plots.objectives(panels[0, 0], histories, "MWKM on soybean_small")
    page.draw("mwkm_convergence", figure)

    _beta(study, page, names)
    _smoothing(study, page, names)
    _recovery(study, page, [name for name in names if name in SYNTHETIC])


def _beta(study: Study, page: Page, names: list[str]) -> None:
    """k-modes has no β. It is the level to which MWKM would fall without its weights."""
    betas = study.some(range(2, 11))
    settings = {(m, beta): {**METHODS[m], "beta": beta} for m in ("Chan", "MWKM") for beta in betas}
    curves = study.run(names, settings, MEASURES)
    plain = study.run(names, {"k-modes": METHODS["k-modes"]}, MEASURES)
    curves |= {(name, (m, beta)): scores for (name, m), scores in plain.items() for beta in betas}
    page.draw("beta", plots.means_against("beta", curves, MEASURES))

    def span(name: str, method: str) -> str:
        means = [np.mean(curves[name, (method, beta)]["ARI"]) for beta in betas]
        return f"{decimals(min(means))} to {decimals(max(means))}"

    rows = [
        [n, decimals(np.mean(plain[n, "k-modes"]["ARI"])), span(n, "Chan"), span(n, "MWKM")]
        for n in names
    ]
    page.write("weighting beta", table(["mean ARI over β", "k-modes", "Chan", "MWKM"], rows))


def _recovery(study: Study, page: Page, names: list[str]) -> None:
    weighted = {label: setting for label, setting in METHODS.items() if label != "k-modes"}
    results = study.run(names, weighted, ["recovered"])
    shares = [[n, *(f"{np.mean(results[n, m]['recovered']):.0%}" for m in weighted)] for n in names]
    rows = []
    for name in names:
        data, costs = load(name), [history[-1] for history in results[name, "MWKM"]["history"]]
        best = fit(data.codes, data.k, int(np.argmin(costs)), METHODS["MWKM"])
        pairs = zip(planted_columns(name), recovered_columns(name, best), strict=True)
        for label, (planted, found) in enumerate(pairs):
            marked = (str(column) if column in planted else f"**{column}**" for column in found)
            rows.append([name, str(label), " ".join(map(str, planted)), " ".join(marked)])
    page.write("weighting recovered", table(["planted columns found", *weighted], shares))
    page.write("weighting columns", table(["table", "cluster", "planted", "heaviest"], rows))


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
