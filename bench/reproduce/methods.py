"""The evidence in docs/methods.md: every method and every start, on the same tables."""

import numpy as np

from bench.reproduce.data import SYNTHETIC
from bench.reproduce.page import Page, table
from bench.reproduce.study import Study
from gpucat import datasets

METHODS = (
    "latent_class", "mkm_ndm", "mkm_nof", "san", "ng", "kmodes", "fkm", "nfkm", "mwkm", "nwkm",
    "huang_wkm", "chan_wkm", "ewkm",
)  # fmt: skip
STARTS = {
    "`random`, once": {"init": "random"},
    "`huang`, once": {"init": "huang"},
    "`k-modes++`, once": {"init": "k-modes++"},
    "`random`, best of 10": {"init": "random", "n_init": 10},
    "`cao`": {"init": "cao"},
    "`bai`": {"init": "bai"},
    "`auto`": {"init": "auto", "n_init": "auto"},
}


def quality(study: Study, page: Page) -> None:
    real = ["zoo"] if study.is_quick else datasets.names()
    _methods(study, page, real)
    _starts(study, page, real)


def _methods(study: Study, page: Page, real: list[str]) -> None:
    groups = [real, ["SDS1"] if study.is_quick else list(SYNTHETIC)]
    methods = study.some(METHODS)
    rows = [[f"`{method}`"] for method in methods]
    for names in groups:
        for start, n_seeds in (("`random`, once", 20), ("`auto`", 3)):
            settings = {method: {"method": method, **STARTS[start]} for method in methods}
            results = study.run(names, settings, ["ARI"], 1 if study.is_quick else n_seeds)
            for row, method in zip(rows, methods, strict=True):
                row.append(f"{np.mean([results[name, method]['ARI'] for name in names]):.3f}")
    header = [f"{kind}, {start}" for kind in ("real", "subspace") for start in ("random", "auto")]
    page.write("methods", table(["mean ARI", *header], rows))


def _starts(study: Study, page: Page, names: list[str]) -> None:
    rows, header = [[start] for start in STARTS], ["start"]
    for method in ("kmodes", "mkm_ndm"):
        settings = {start: {"method": method, **setting} for start, setting in STARTS.items()}
        results = study.run(names, settings, ["ARI"], 1 if study.is_quick else 10)
        costs = {case: [run[-1] for run in scores["history"]] for case, scores in results.items()}
        lowest = {name: min(min(costs[name, start]) for start in STARTS) for name in names}
        header += [f"`{method}`: excess", "ARI"]
        for row, start in zip(rows, STARTS, strict=True):
            excess = np.mean([np.mean(costs[name, start]) / lowest[name] - 1 for name in names])
            ari = np.mean([results[name, start]["ARI"] for name in names])
            row += [f"{excess:.2%}", f"{ari:.3f}"]
    page.write("starts", table(header, rows))
