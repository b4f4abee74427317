"""Time against the numbers of rows, columns and clusters."""

from collections.abc import Mapping
from time import perf_counter

import numpy as np

from bench import machine
from bench.reproduce import plots
from bench.reproduce.page import Page
from bench.reproduce.study import Setting, Study, fit
from bench.tables import Table

_K = 3
_SEEDS = 3


def draw_scaling(
    study: Study, page: Page, name: str, table: Table, settings: Mapping[str, Setting]
) -> None:
    """Whole fits, as in the papers; and per sweep, since the number of sweeps varies by chance."""
    codes = table.codes[: 2000 if study.is_quick else None]
    (n, m), quarters = codes.shape, study.some(range(1, 5))
    axes = {
        "rows (thousands)": {n * q / 4000: (n * q // 4, m, _K) for q in quarters},
        "columns": {m * q // 4: (n, m * q // 4, _K) for q in quarters},
        "clusters": {_K * q: (n, m, _K * q) for q in quarters},
    }
    figure, panels = plots.grid(2, len(axes))
    for index, (label, setting) in enumerate(settings.items()):
        shapes = dict.fromkeys(shape for points in axes.values() for shape in points.values())
        times = {
            (rows, columns, k): _time(codes[:rows, :columns].copy(), k, setting, study)
            for rows, columns, k in shapes
        }
        for (row, column), panel in np.ndenumerate(panels):
            points = list(axes.values())[column]
            plots.line(panel, list(points), [times[s][row] for s in points.values()], index, label)
    for (row, column), panel in np.ndenumerate(panels):
        x_label, points = list(axes.items())[column]
        panel.set(xticks=list(points), xlim=(0, None), ylim=(0, None))
        panels[1, column].set_xlabel(x_label)
        panels[row, 0].set_ylabel(("ms per fit", "ms per fit / sweeps")[row])
    about = machine.describe()
    figure.supxlabel(
        f"{table.name}: {n:,} rows, {m} columns and {_K} clusters unless varied. "
        f"{about['processor']}, {about['cores']} cores.",
        size=9,
    )
    page.draw(name, plots.add_legend(figure))


def _time(codes: np.ndarray, k: int, setting: Setting, study: Study) -> np.ndarray:
    """The medians, in milliseconds. A short fit goes first, to load or compile the kernels."""
    fit(codes, k, 0, {**setting, "max_iter": 1})
    times = []
    for seed in range(1 if study.is_quick else _SEEDS):
        start = perf_counter()
        model = fit(codes, k, seed, setting)
        elapsed = 1000 * (perf_counter() - start)
        times.append((elapsed, elapsed / model.n_iter_))
    return np.median(times, axis=0)
