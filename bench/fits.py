"""Timing whole fits. These functions run in a fresh process, which holds one side alone."""

import signal
import sys
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

from bench import memory
from bench.sides import SIDES, Side

_SECONDS_TO_COMPILE, _SECONDS_TO_WARM_UP = 60, 0.5


def warm_fits(
    side: str, codes: str, as_text: bool, k: int, time_limit: int, repeats: int, labels: str
) -> dict[str, Any]:
    table, input_bytes = _load(codes, as_text)
    contender = _imported(side)
    first_rows = table[: max(10 * k, contender.warm_up_cells // table.shape[1])]
    _call(contender, first_rows, k, time_limit + _SECONDS_TO_COMPILE)
    # gpucat loads its compiled code only once many small fits have shown that this pays.
    warm_at = perf_counter() + _SECONDS_TO_WARM_UP
    while perf_counter() < warm_at:
        _call(contender, first_rows, k, time_limit)
    times, peaks = [], []
    for _ in range(repeats):
        peak = memory.watch_peak()
        seconds, found = _call(contender, table, k, time_limit)
        times.append(seconds)
        peaks.append(peak())
        np.save(labels, np.asarray(found))
        del found
    return {
        "times": times,
        "extra_bytes": max((peak for peak in peaks if peak is not None), default=None),
        "input_bytes": input_bytes,
        "loaded_compiler": "llvmlite" in sys.modules,
    }


def cold_fit(side: str, codes: str, as_text: bool, k: int, time_limit: int) -> dict[str, Any]:
    """The first call after the imports, with whatever it has to load or compile."""
    table, _ = _load(codes, as_text)
    return {"seconds": _call(_imported(side), table, k, time_limit)[0]}


def _load(path: str, as_text: bool) -> tuple[Any, int]:
    codes = np.load(path)
    if not as_text:
        return codes, codes.nbytes
    import pandas as pd

    words = pd.Series([f"answer {code:02}" for code in range(int(codes.max()) + 1)]).array
    frame = pd.DataFrame({f"q{j}": words.take(column) for j, column in enumerate(codes.T)})
    return frame, int(frame.memory_usage(deep=True).sum())


def _imported(side: str) -> Side:
    for module in SIDES[side].modules:
        import_module(module)
    if not SIDES[side].is_ours:
        memory.cap_at_available()
    return SIDES[side]


def _call(side: Side, table: Any, k: int, time_limit: int) -> tuple[float, Any]:
    # With no handler the alarm ends the process, even in the middle of compiled code.
    signal.alarm(0 if side.is_ours else time_limit)
    start = perf_counter()
    labels = side.labels(table, k)
    seconds = perf_counter() - start
    signal.alarm(0)
    return seconds, labels
