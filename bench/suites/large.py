"""Ten censuses as files, under a memory limit."""

import shutil
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench import files, tables
from bench.commands import run_python
from bench.isolation import in_fresh_process
from bench.results import Target, duration, print_table, ratio_target
from bench.run import Run
from gpucat.cli import main

K, COPIES, LIMIT = 10, 10, "500MB"
_WARM_UP_ROWS = 60_000  # enough to load the compiled kernels


def ten_censuses(run: Run) -> None:
    census, _ = files.census(run)
    with files.scratch(run) as folder:
        pq.write_table(census[:_WARM_UP_ROWS], first := folder / "first.parquet")
        pq.write_table(census, folder / "part-0.parquet")
        for copy in range(1, COPIES):
            shutil.copy(folder / "part-0.parquet", folder / f"part-{copy}.parquet")
        one = _measure(run, folder / "part-0.parquet", first, [])
        ten = _measure(run, folder / "part-*.parquet", first, ["--memory-limit", LIMIT])
    _show(run, {"one census": one, f"ten, with --memory-limit {LIMIT}": ten}, "Parquet")
    run.judge(
        ratio_target(
            "ten censuses against one", ten["times"], one["times"], target=12, at_most=True
        )
    )
    _judge_memory(run, ten)


def distinct_columns(run: Run) -> None:
    """Ten censuses with a text identifier to leave out, and a float to bin, in every row."""
    generator = np.random.default_rng(run.options.seed)
    census, _ = files.census(run)
    with files.scratch(run) as folder:
        for copy in range(COPIES):
            ids = pa.array([f"customer {copy}-{row}" for row in range(len(census))])
            amounts = pa.array(generator.lognormal(size=len(census)))
            table = census.append_column("customer", ids).append_column("amount", amounts)
            pq.write_table(table, folder / f"part-{copy}.parquet")
        found = _whole_command(run, _fit(folder / "part-*.parquet", ["--memory-limit", LIMIT]))
    _show(run, {f"ten, with --memory-limit {LIMIT}": found}, "with an identifier and a float")
    _judge_memory(run, found)


def _fit(path: Path, options: list[str]) -> list[str]:
    return ["fit", str(path), "-k", str(K), *options]


def _measure(run: Run, path: Path, first_rows: Path, options: list[str]) -> dict[str, Any]:
    command, warm_up = _fit(path, options), _fit(first_rows, options)
    job = {"command": command, "warm_up": warm_up, "repeats": run.options.repeats}
    return in_fresh_process(after_start_up, job, run.folder) | _whole_command(run, command)


def after_start_up(command: list[str], warm_up: list[str], repeats: int) -> dict[str, Any]:
    times = []
    for arguments in (warm_up, *[command] * repeats):
        start = perf_counter()
        try:
            main(arguments)
        except SystemExit as stop:
            if stop.code:
                raise
        times.append(perf_counter() - start)
    return {"seconds": median(times[1:]), "times": times[1:]}


def _whole_command(run: Run, arguments: list[str]) -> dict[str, Any]:
    done = run_python(["-m", "gpucat", *arguments], run.folder, watch_memory=True)
    return {"whole_seconds": done.seconds, "anonymous_bytes": done.anonymous_bytes}


def _show(run: Run, commands: dict[str, dict[str, Any]], remark: str) -> None:
    rows = []
    for name, found in commands.items():
        run.keep(command=name, **found)
        peak = found["anonymous_bytes"]
        times = duration(found.get("seconds")), duration(found["whole_seconds"])
        rows.append([name, *times, "" if peak is None else f"{peak / 1e6:,.0f} MB"])
    header = ["command", "after start-up", "whole", "anonymous memory"]
    size = f"{run.rows(tables.CENSUS_ROWS):,} rows in a census"
    print_table(f"{run.case}: {size}, k = {K}; {remark}", header, rows)


def _judge_memory(run: Run, found: dict[str, Any]) -> None:
    peak = found["anonymous_bytes"]
    run.judge(Target("anonymous memory", peak and peak / 1e9, 1, at_most=True, unit=" GB"))


CASES = {"ten-censuses": ten_censuses, "distinct-columns": distinct_columns}
