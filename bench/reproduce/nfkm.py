"""Bai, Liang, Dang and Cao, on fuzzy clustering with between-cluster information: its results."""

import numpy as np

from bench.reproduce import plots
from bench.reproduce.compare import Comparison, published
from bench.reproduce.page import Page, table
from bench.reproduce.representatives import rises
from bench.reproduce.study import Study

DATA = (
    "lung_cancer", "soybean_small", "teaching", "heart_cleveland", "dermatology",
    "credit_approval", "breast_cancer", "letters_ef", "mushroom",
)  # fmt: skip
MEASURES = ("accuracy", "precision", "recall")
FUZZY_MEASURES = ("partition coefficient", "partition entropy")
HARD = {"k-modes": {"method": "kmodes"}, "global": {"method": "huang_wkm"}}
FUZZY = {"FKM": {"method": "fkm"}, "NFKM": {"method": "nfkm"}}
USUAL_FUZZINESS = 1.1


def _label(method: str, fuzziness: float) -> str:
    return method if fuzziness == USUAL_FUZZINESS else f"{method} at {fuzziness}"


def _convergence(study: Study, page: Page) -> None:
    """Figure 3, which does not name its γ: the first stage alone, and then all of them."""
    settings = {"γ = 1": {**FUZZY["FKM"], "separation": 1.0}, "γ from 1 to 0": FUZZY["NFKM"]}
    results = study.run(["soybean_small"], settings, ())
    figure, panels = plots.grid(1, len(settings))
    rows = []
    for label, panel in zip(settings, panels.flat, strict=True):
        histories = results["soybean_small", label]["history"]
        plots.objectives(panel, histories, label)
        n_rising, lengths = sum(rises(h, first=0) for h in histories), list(map(len, histories))
        rows.append([label, f"{n_rising} of {len(histories)}", f"{min(lengths)} to {max(lengths)}"])
    page.draw("nfkm_convergence", figure)
    page.write("nfkm rises", table(["separation", "runs that rise", "sweeps"], rows))


def quality(study: Study, page: Page) -> None:
    _convergence(study, page)
    names, values = study.some(DATA), study.some(tenths / 10 for tenths in range(11, 30, 2))
    others = {_label(m, v): {**FUZZY[m], "fuzziness": v} for m in FUZZY for v in values[1:]}
    results = study.run(names, HARD, MEASURES)
    results |= study.run(names, FUZZY, (*MEASURES, *FUZZY_MEASURES))
    results |= study.run(names, others, FUZZY_MEASURES, study.n_curve_seeds)
    comparison = Comparison("nfkm", results)
    comparison.write(page, (*MEASURES, "accuracy sd"), [*HARD, *FUZZY])

    for measure in FUZZY_MEASURES:
        figure, panels = plots.grid(-(-len(names) // 3), 3)
        for name, panel in zip(names, panels.flat, strict=False):
            for index, method in enumerate(FUZZY):
                labels = [_label(method, value) for value in values]
                ours = [np.mean(results[name, label][measure]) for label in labels]
                printed = [published()["nfkm", name, label, measure] for label in labels]
                panel.plot(values, ours, color=f"C{index}", label=f"{method}, ours")
                panel.plot(values, printed, f"oC{index}", mfc="none", label=f"{method}, paper")
            panel.set_title(name, size=10)
        figure.supxlabel("fuzziness", size=10)
        figure.supylabel(measure, size=10)
        page.draw(measure.replace(" ", "_"), plots.add_legend(figure))
    parts = [comparison.table(measure, list(FUZZY)) for measure in FUZZY_MEASURES]
    page.write("nfkm fuzziness", "\n\n".join(parts))
