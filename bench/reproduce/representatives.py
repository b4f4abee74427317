"""Bai, Liang, Dang and Cao, on cluster representatives and convergence: Figures 2 to 9."""

import numpy as np

from bench import tables
from bench.reproduce import plots
from bench.reproduce.page import Page, table
from bench.reproduce.scaling import draw_scaling
from bench.reproduce.study import Setting, Study

DATA = ("soybean_small", "heart_cleveland", "breast_cancer", "mushroom")
MEASURES = ("ARI", "CU", "accuracy")
METHODS = {
    "k-modes": {"method": "fkm"},
    "Ng": {"method": "ng"},
    "San": {"method": "san"},
    "MKM_NOF": {"method": "mkm_nof", "temperature": 0.03},
    "MKM_NDM": {"method": "mkm_ndm"},
}


def _at(method: str, fuzziness: float) -> Setting:
    return {**METHODS[method], "fuzziness": fuzziness, "max_iter": 30}


def quality(study: Study, page: Page) -> None:
    _convergence(study, page)
    values = study.some(tenths / 10 for tenths in range(10, 20))
    settings = {(method, value): _at(method, value) for method in METHODS for value in values}
    names = study.some(DATA)
    results = study.run(names, settings, MEASURES, study.n_curve_seeds)
    page.draw("fuzziness", plots.means_against("fuzziness", results, MEASURES))
    hard = study.run(names, {method: _at(method, 1.0) for method in METHODS}, ["ARI"])
    rows = [
        [name, *(f"{np.mean(hard[name, method]['ARI']):.3f}" for method in METHODS)]
        for name in names
    ]
    page.write("representatives ARI", table(["ARI", *METHODS], rows))


def rises(history: np.ndarray, first: int = 1) -> bool:
    """By default from the second sweep, since the first prices rows against single rows."""
    return bool((np.diff(history[first:]) > 1e-9 * np.abs(history[first + 1 :])).any())


def _convergence(study: Study, page: Page) -> None:
    methods, values = list(METHODS)[1:], (1.0, 1.5)
    settings = {(m, value): {**_at(m, value), "tol": 0} for m in methods for value in values}
    results = study.run(["breast_cancer"], settings, ())
    figure, panels = plots.grid(len(values), len(methods))
    rows = [[f"fuzziness {value}"] for value in values]
    for (row, column), panel in np.ndenumerate(panels):
        histories = results["breast_cancer", (methods[column], values[row])]["history"]
        for history in histories:
            colour = "C3" if rises(history) else "C0"
            panel.plot(range(2, len(history) + 1), history[1:], color=colour, lw=0.6, alpha=0.6)
        panel.set_title(f"{methods[column]}, fuzziness {values[row]}", size=10)
        panel.locator_params(axis="x", integer=True)
        panels[row, 0].set_ylabel("objective")
        rows[row].append(f"{sum(map(rises, histories))} of {len(histories)}")
    figure.supxlabel("sweep (red: the objective rose at some sweep)", size=10)
    page.draw("convergence", figure)
    page.write("representatives rises", table(["runs that rise", *methods], rows))


def scaling(study: Study, page: Page) -> None:
    connect4 = tables.connect4(680_000)
    for name, fuzziness in (("hard", 1.0), ("fuzzy", 1.5)):
        settings = {m: _at(m, fuzziness) for m in ("k-modes", "MKM_NOF", "MKM_NDM")}
        draw_scaling(study, page, f"scaling_representatives_{name}", connect4, settings)
