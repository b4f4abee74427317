"""One large file on one Dask worker, and on two."""

import os
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from bench import files
from bench.commands import gpucat_fit, summary_of, take_turns
from bench.isolation import in_fresh_process
from bench.results import Target, duration, print_table, ratio_target
from bench.run import Run

K, ROW_GROUPS = 10, 16
_CLUSTERS = {"one worker": 1, "two workers": 2}


def one_against_two(run: Run, name: str) -> None:
    title = f"{name}: speed of two Dask workers against one"
    if find_spec("distributed") is None:
        run.judge(Target(title, None, note="not installed: pip install -r bench/requirements.txt"))
        return
    table, truth = files.census(run)
    with files.scratch(run) as folder:
        path = files.write(table, folder / name, group_rows=-(-len(table) // ROW_GROUPS))
        del table  # its memory is better spent on the workers
        job = {"path": str(path), "repeats": run.options.repeats}
        times = in_fresh_process(time_on_clusters, job, run.folder)
        ari = {side: files.written_ari(_labels(path, side), truth) for side in times}
    run.keep(file=name, times=times, ari=ari)
    rows = [[side, duration(median(times[side])), f"{ari[side]:.3f}"] for side in times]
    print_table(f"{run.case}: {name}, {len(truth):,} rows, k = {K}", ["on", "time", "ARI"], rows)
    note = f"ARI {ari['two workers']:.3f} against {ari['one worker']:.3f}"
    run.judge(ratio_target(title, times["one worker"], times["two workers"], note=note))


def time_on_clusters(path: str, repeats: int) -> dict[str, Any]:
    """Both clusters stay up, so that the commands can take turns on warm workers."""
    from distributed import LocalCluster

    file, commands = Path(path), {}
    with ExitStack() as stack:
        for side, n_workers in _CLUSTERS.items():
            with patch.dict(os.environ):  # Dask leaves its workers' settings there
                cluster = LocalCluster(
                    n_workers=n_workers, threads_per_worker=1, processes=True, host="127.0.0.1",
                    dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    local_directory=str(file.parent), memory_limit=0,
                )  # fmt: skip
            address = stack.enter_context(cluster).scheduler_address
            output = "-o", _labels(file, side), "--labels-only"
            commands[side] = gpucat_fit(file, "-k", K, "--scheduler", address, *output)
            summary_of(commands[side], file.parent)
        return take_turns(commands, repeats, file.parent)


def _labels(path: Path, side: str) -> Path:
    return path.with_name(f"{side}.parquet")


CASES = {
    "dask-parquet": partial(one_against_two, name="census.parquet"),
    "dask-csv": partial(one_against_two, name="census.csv"),
}
