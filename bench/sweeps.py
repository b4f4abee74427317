"""Timing single sweeps, and the read floor that bounds them. Each runs in a fresh process."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import partial
from statistics import mean, median
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np

from bench.objective import objectives
from bench.sides import NDM, SIDES
from gpucat.threads import usable_cores

_READS = 21
_FULL_SWEEPS = 4


def read_floor(codes: str) -> dict[str, Any]:
    """The time for all cores to read every byte once. It is a bound, so the best try counts."""
    cells = np.load(codes).ravel()
    parts = np.array_split(cells[: len(cells) // 8 * 8].view(np.uint64), usable_cores())
    with ThreadPoolExecutor(len(parts)) as pool:
        times = [_timed(lambda: list(pool.map(np.max, parts))) for _ in range(_READS)]
    return {"seconds": min(times)}


def sweep_times(side: str, codes: str, k: int, n_jobs: int, repeats: int) -> dict[str, Any]:
    """Record the cost tables with which a real fit sweeps all rows, then replay them.

    In their order, later sweeps skip rows that cannot have moved, as they did in the fit.
    After `forget`, a sweep is a full one.
    """
    from bench.loading import loaded

    table = np.load(codes)

    def fit() -> np.ndarray:
        return SIDES[side].labels(table, k, n_jobs=n_jobs)

    with loaded(table, k, prepare=side == NDM, n_jobs=n_jobs) as (source, _):
        real_sweep = type(source).sweep
        with patch.object(type(source), "sweep", autospec=True, side_effect=real_sweep) as spy:
            labels = fit()
        calls = [call.args for call in spy.call_args_list]
        cost_tables = [costs for swept, costs in calls if swept.n_rows == len(table)]

        def replay(some: list[Any]) -> float:
            source.forget()
            # A copy has none of the forms that the kernels derived from the table in the fit.
            return mean(_timed(partial(source.sweep, copy(costs))) for costs in some)

        spread = cost_tables[:: -(-len(cost_tables) // _FULL_SWEEPS)]
        replay(spread)
        return {
            "sweeps": len(cost_tables),
            "full": median(mean(replay([costs]) for costs in spread) for _ in range(repeats)),
            "averaged": median(means := [replay(cost_tables) for _ in range(repeats)]),
            "means": means,
            "fit": median(_timed(fit) for _ in range(repeats)),
            **objectives(table, labels),
        }


def rule_times(codes: str, k: int, repeats: int) -> dict[str, Any]:
    """Full sweeps, with the cost table that each method makes of the same counts."""
    from gpucat.model.methods import METHODS

    table = np.load(codes)
    n_rows = len(table)
    methods = {name: {"method": name} for name in METHODS if name not in ("auto", "kprototypes")}
    methods["mkm_ndm, fuzzy"] = {"method": "mkm_ndm", "fuzziness": 1.1}
    found: dict[str, Any] = {"hard": {}, "soft": {}}
    for name, (is_hard, seconds) in _full_sweeps(table, k, methods, repeats).items():
        found["hard" if is_hard else "soft"][name] = seconds

    def plain(part: np.ndarray, clusters: int) -> float:
        return _full_sweeps(part, clusters, {"": {"method": "mkm_ndm"}}, repeats)[""][1]

    found["growth"] = {
        "rows": [plain(table[: n_rows // share], k) for share in (4, 2, 1)],
        "columns": [plain(table[:, ::share], k) for share in (4, 2, 1)],
        "clusters, to 128": [plain(table, 128 // share) for share in (4, 2, 1)],
    }
    return found


def _full_sweeps(
    table: np.ndarray, k: int, methods: dict[str, dict[str, Any]], repeats: int
) -> dict[str, tuple[bool, float]]:
    """Methods take turns, so that a slow spell of the machine falls on all of them."""
    from bench.loading import loaded
    from gpucat.engine.loop import Limits, descend
    from gpucat.engine.starts import start_rows
    from gpucat.model.methods import make_method
    from gpucat.rules.counts import Counts

    with loaded(table, k) as (source, marginals):
        rows = start_rows("random", source, marginals, k, np.random.default_rng(0))
        first = make_method("mkm_ndm").stages(k)
        counts = descend(source, first, Counts.of_rows(rows, marginals), Limits(max_iter=3)).counts
        rules = {name: make_method(**params).stages(k)[-1] for name, params in methods.items()}
        times: dict[str, list[float]] = {name: [] for name in rules}
        for name in list(rules) * (2 * repeats + 1):
            source.forget()
            times[name].append(_timed(partial(source.sweep, rules[name].table(counts))))
    return {name: (rules[name].table(counts).is_hard, median(times[name])) for name in rules}


def _timed(call: Callable[[], object]) -> float:
    start = perf_counter()
    call()
    return perf_counter() - start
