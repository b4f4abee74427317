"""What a fit asks of a GPU, counted on simulated ones, beside its budget."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import gpucat
from gpucat.arrays import to_host
from gpucat.datasets import make_census_like
from simulator import machine

N_ROWS, K = 100_000, 10
MOST_UP, MOST_BACK = 1.1, 0.3  # times the bytes of a table on the host


def _from_cao(X: Any, device: str, **options: Any) -> Any:
    return gpucat.KModes(K, init="cao", device=device).fit(X, **options)


def _weighted(X: Any, device: str) -> Any:
    return _from_cao(X, device, sample_weight=np.arange(len(X)) % 4)


class Case(NamedTuple):
    """With a `dtype`, the table is on the GPU already."""

    fit: Callable[[Any, str], Any]
    launches: int
    waits: int
    modules: int
    dtype: str | None = None
    device: str = "cuda"


CASES = {
    "cao": Case(_from_cao, 40, 25, 3),
    "default": Case(lambda X, device: gpucat.fit(X, K, device=device), 60, 30, 3),
    "choose": Case(lambda X, device: gpucat.fit(X, device=device), 120, 60, 3),
    "uint8": Case(_from_cao, 50, 30, 6, "uint8"),
    "float32": Case(_from_cao, 50, 30, 6, "float32"),
    "weighted": Case(_weighted, 40, 25, 3),
    "second": Case(_from_cao, 40, 25, 3, device="cuda:1"),
    "both": Case(_from_cao, 80, 50, 3, device="cuda:all"),
}


def count(name: str, n_rows: int = N_ROWS) -> dict[str, Any]:
    """The first use of two GPUs, with the kernels' check of themselves."""
    case, X = CASES[name], make_census_like(n_rows)[0]
    given = X
    if case.dtype:
        import cupy

        given = cupy.asarray(X.astype(case.dtype))
    machine.trace.clear()
    model = case.fit(given, case.device)
    found = {**machine.counts(), "GPUs": sorted(machine.contexts), "table bytes": X.nbytes}
    is_same = np.array_equal(to_host(model.labels_), case.fit(X, "cpu").labels_)
    return found | {"sweeps": model.n_iter_, "same labels": is_same}


def over_budget(name: str, found: dict[str, Any]) -> list[str]:
    case = CASES[name]
    most = {"launches": case.launches, "waits": case.waits, "modules": case.modules}
    if not case.dtype:
        most["bytes up"] = MOST_UP * found["table bytes"]
    most["bytes back"] = MOST_BACK * found["table bytes"]
    return [figure for figure, limit in most.items() if found[figure] > limit]
