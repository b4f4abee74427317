"""`gpucat doctor --benchmark`: the same fits of a census-size table on each device."""

import warnings
from textwrap import wrap
from time import perf_counter

import numpy as np

from gpucat.arrays import HostArray
from gpucat.cli.terminal import PROGRESS_DELAY
from gpucat.datasets import make_census_like
from gpucat.errors import DeviceFallbackWarning
from gpucat.model.fit import fit
from gpucat.model.methods import make_method
from gpucat.progress import progress_bar, report
from gpucat.readers.inputs import open_table
from gpucat.sources.placement import Estimate
from gpucat.threads import usable_cores

N_ROWS, N_REPEATS = 2_458_285, 3
_K = 10
_FITS = {"kmodes": {"init": "cao"}, "auto": {}}
_LINE = "{:<8}{:<10}{:>9}{:>9}{:>8}{:>14}{:>14}"


def time_the_census(devices: list[str]) -> tuple[list[str], bool]:
    """Lines to print, and whether every device gave the hard labels of the first, the CPU."""
    with progress_bar(delay=PROGRESS_DELAY):
        report("Drawing a census-like table")
        table = make_census_like(N_ROWS, _K)[0]
    lines = [
        f"A synthetic census of {N_ROWS:,} rows and {table.shape[1]} columns, k = {_K}",
        _LINE.format("method", "device", "first", "best", "sweeps", "cost", "other labels"),
    ]
    is_alike = True
    for method in _FITS:
        cpu_labels = None
        for device in [*devices, "cuda:all"] if len(devices) > 2 else devices:
            try:
                figures, labels = _timed(table, method, device)
            except Exception as error:
                lines.append(f"{method:<8}{device:<10}FAILED: {type(error).__name__}: {error}")
                is_alike = False
                continue
            cpu_labels = labels if cpu_labels is None else cpu_labels
            n_others = np.count_nonzero(labels != cpu_labels)
            # Soft counts are added in no fixed order, so a row on a border may go either way.
            is_alike &= method != "kmodes" or not n_others
            lines.append(_LINE.format(method, device, *figures, f"{n_others:,}"))
    estimate = Estimate(table.size, _K, False, usable_cores(), is_started=False)
    taken = "a GPU" if estimate.gpu_pays else "the CPU"
    return [
        *lines,
        "",
        *wrap(f"For device='auto', the estimate favours {taken}: {estimate}", 72),
    ], is_alike


def _timed(table: HostArray, method: str, device: str) -> tuple[list[str], HostArray]:
    chosen, seconds = make_method(method, n_clusters=_K, device=device, **_FITS[method]), []
    with progress_bar(delay=PROGRESS_DELAY), warnings.catch_warnings():
        warnings.simplefilter("error", DeviceFallbackWarning)  # or the time would be another's
        for _ in range(1 + N_REPEATS):
            start = perf_counter()
            model, labels = fit(open_table(table), chosen)
            seconds.append(perf_counter() - start)
    times = [f"{each:.3f} s" for each in (seconds[0], min(seconds[1:]))]
    return [*times, str(len(model.run.history)), f"{model.run.cost:,.0f}"], labels
