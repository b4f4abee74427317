"""A GPU beside this machine's CPU. Without one, the cases say why and measure nothing."""

from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from bench import tables
from bench.isolation import NoResultError, in_fresh_process
from bench.results import duration, print_table
from bench.run import Run

K = 10
_WAYS = {
    "CPU": ("cpu", "auto", False),
    "GPU, fused": ("cuda", "auto", False),
    "GPU, fused, from a CuPy array": ("cuda", "auto", True),
    "GPU, portable": ("cuda", "portable", False),
}


def compare(run: Run, method: str, copies: int = 1) -> None:
    gpu = in_fresh_process(find_gpu, {}, run.folder)
    if "problem" in gpu:
        print(f"\n{run.case}: not measured: {gpu['problem']}")
        run.keep(**gpu)
        return
    table = tables.census(run.rows(copies * tables.CENSUS_ROWS), seed=run.options.seed)
    job = {"codes": run.save(table), "method": method, "repeats": run.options.repeats}
    found = {}
    for name, (device, kernel, is_resident) in _WAYS.items():
        way = {"device": device, "is_resident": is_resident, "labels": str(run.folder / name)}
        settings = {"GPUCAT_KERNEL": kernel, "GPUCAT_REQUIRE_GPU": "1"}
        found[name] = in_fresh_process(time_fits, {**job, **way}, run.folder, settings)
        own, cpus = (np.load(run.folder / f"{side}.npy") for side in (name, "CPU"))
        found[name]["other_labels"] = int((own != cpus).sum())
    rows = [
        [
            name,
            *(duration(way[key]) for key in ("cold", "fit", "sweep")),
            f"{way['other_labels']:,}",
        ]
        for name, way in found.items()
    ]
    header = ["side", "first fit", "fit", "one sweep", "labels unlike the CPU's"]
    print_table(f"{run.case}: {table}, {method}, k = {K}, on {gpu['gpu']}", header, rows)
    run.keep(table=str(table), k=K, method=method, **gpu, sides=found)
    if method != "latent_class" and any(way["other_labels"] for way in found.values()):
        raise NoResultError("a hard method gave other labels on the GPU")


def find_gpu() -> dict[str, Any]:
    from gpucat.device import NoGpuError, describe_gpu, open_gpu

    try:
        return {"gpu": describe_gpu(open_gpu())}
    except NoGpuError as error:
        return {"problem": str(error)}


def time_fits(
    codes: str, method: str, repeats: int, device: str, is_resident: bool, labels: str
) -> dict[str, Any]:
    """Every clock stops on a result that has reached the host, so the GPU has finished."""
    from gpucat.arrays import to_host
    from gpucat.device import open_gpu
    from gpucat.estimators.api import fit

    table, times = np.load(codes), []
    table = open_gpu().put(table) if is_resident else table
    for _ in range(1 + repeats):
        start = perf_counter()
        model = fit(table, K, method=method, device=device)
        found = to_host(model.labels_)
        times.append(perf_counter() - start)
    np.save(f"{labels}.npy", found)
    sweep = _sweep_seconds(table, device, method == "latent_class", repeats)
    return {"cold": times[0], "fit": median(times[1:]), "sweep": sweep, "device": model.device_}


def _sweep_seconds(table: Any, device: str, is_soft: bool, repeats: int) -> float:
    """Of random costs, with no row skipped."""
    from bench.loading import loaded
    from gpucat.kernels.cost_table import CostTable

    times, rng = [], np.random.default_rng(0)
    with loaded(table, K, device_name=device) as (source, _):
        for _ in range(1 + repeats):
            costs = CostTable(rng.random((K, source.layout.n_slots)), softmax=is_soft)
            source.forget()
            start = perf_counter()
            source.sweep(costs)
            times.append(perf_counter() - start)
    return median(times[1:])


CASES = {
    "gpu-hard": partial(compare, method="mkm_ndm"),
    "gpu-soft": partial(compare, method="latent_class"),
    "gpu-large": partial(compare, method="mkm_ndm", copies=10),
}
