"""`python -m bench.chart RESULTS.json OUT.png`: the README's chart, from a run of `census`."""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

from bench.results import Fit, duration
from bench.sides import CAO, KMEANS, KMODES_PEERS, NDM, SIDES

PANELS = {
    "k-modes from Cao's start": ((CAO, *KMODES_PEERS), "cost"),
    "k-means on the one-hot table": ((NDM, KMEANS), "inertia"),
}


def draw(results: Path) -> Figure:
    measurements = json.loads(results.read_text(encoding="utf-8"))["measurements"]
    case = next(found for found in measurements if found["case"] == "fits" and "fits" in found)
    fits = {
        fit["side"]: Fit(fit["side"], times=fit["times"], cost=fit["cost"], inertia=fit["inertia"])
        for fit in case["fits"]
        if not fit["problem"]
    }
    panels = [[fits[side] for side in sides if side in fits] for sides, _ in PANELS.values()]
    figure = Figure(figsize=(8, 3.2), dpi=120, layout="constrained")
    figure.suptitle(f"{case['table']}, k = {case['k']}. Shorter is faster", fontsize=11)
    stacked = figure.subplots(2, sharex=True, height_ratios=[len(shown) for shown in panels])
    for axes, shown, (title, (_, objective)) in zip(stacked, panels, PANELS.items(), strict=True):
        sides = [SIDES[fit.side] for fit in shown]
        colours = ["#0072b2" if side.is_ours else "#b0b7bd" for side in sides]
        bars = axes.barh([s.package for s in sides], [fit.seconds for fit in shown], color=colours)
        notes = [f"{duration(f.seconds)}, {objective} {getattr(f, objective):,.0f}" for f in shown]
        axes.bar_label(bars, notes, padding=4, fontsize=9)
        axes.set_title(title, loc="left", fontsize=10)
        axes.invert_yaxis()
        axes.spines[["top", "right"]].set_visible(False)
    stacked[-1].set(xlabel="seconds", xlim=(0, 1.5 * max(f.seconds for f in fits.values())))
    return figure


if __name__ == "__main__":
    draw(Path(sys.argv[1])).savefig(sys.argv[2])
