"""Whole commands on files: one census as CSV, and ten under a memory limit."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from bench import tables
from bench.isolation import ROOT, NoResultError, environment, in_fresh_process
from bench.results import Target, duration, print_table
from bench.run import Run
from gpucat.cli import main

K, COPIES, LIMIT = 10, 10, "500MB"
_WARM_UP_ROWS = 60_000  # enough to load the compiled kernels


def from_csv(run: Run) -> None:
    with _files(run) as (census, folder):
        for name, table in (("census.csv", census), ("first.csv", census[:_WARM_UP_ROWS])):
            csv.write_csv(table, folder / name)
        options = ["-o", str(folder / "labels.parquet"), "--labels-only"]
        ours = _measure(run, folder / "census.csv", folder / "first.csv", options)
        job = {"path": str(folder / "census.csv"), "repeats": run.options.repeats}
        reading = in_fresh_process(arrow_read, job, run.folder)["seconds"]
    run.keep(arrow_seconds=reading)
    _show(run, {"gpucat fit census.csv": ours}, f"pyarrow reads the file in {duration(reading)}")
    ratio = ours["seconds"] / reading
    run.judge(Target("the command against pyarrow's read", ratio, 3, at_most=True))


def ten_censuses(run: Run) -> None:
    with _files(run) as (census, folder):
        pq.write_table(census[:_WARM_UP_ROWS], first := folder / "first.parquet")
        pq.write_table(census, folder / "part-0.parquet")
        for copy in range(1, COPIES):
            shutil.copy(folder / "part-0.parquet", folder / f"part-{copy}.parquet")
        one = _measure(run, folder / "part-0.parquet", first, [])
        ten = _measure(run, folder / "part-*.parquet", first, ["--memory-limit", LIMIT])
    _show(run, {"one census": one, f"ten, with --memory-limit {LIMIT}": ten}, "Parquet")
    run.judge(Target("ten censuses against one", ten["seconds"] / one["seconds"], 12, at_most=True))
    _judge_memory(run, ten)


def distinct_columns(run: Run) -> None:
    """Ten censuses with a text identifier to leave out, and a float to bin, in every row."""
    generator = np.random.default_rng(0)
    with _files(run) as (census, folder):
        for copy in range(COPIES):
            ids = pa.array([f"customer {copy}-{row}" for row in range(len(census))])
            amounts = pa.array(generator.lognormal(size=len(census)))
            table = census.append_column("customer", ids).append_column("amount", amounts)
            pq.write_table(table, folder / f"part-{copy}.parquet")
        found = _whole_command(run, _fit(folder / "part-*.parquet", ["--memory-limit", LIMIT]))
    _show(run, {f"ten, with --memory-limit {LIMIT}": found}, "with an identifier and a float")
    _judge_memory(run, found)


@contextmanager
def _files(run: Run) -> Iterator[tuple[pa.Table, Path]]:
    """The census with 64-bit columns, as pandas would write it, and a folder to write it in."""
    codes = tables.census(run.rows(tables.CENSUS_ROWS)).codes
    census = pa.table({f"q{j}": column.astype(np.int64) for j, column in enumerate(codes.T)})
    with TemporaryDirectory(dir=run.folder) as folder:
        yield census, Path(folder)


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
    return {"seconds": median(times[1:])}


def arrow_read(path: str, repeats: int) -> dict[str, Any]:
    times = []
    for _ in range(1 + repeats):
        start = perf_counter()
        csv.read_csv(path)
        times.append(perf_counter() - start)
    return {"seconds": median(times[1:])}


def _whole_command(run: Run, arguments: list[str]) -> dict[str, Any]:
    """The kernel keeps no peak of anonymous memory, so it is looked at every few milliseconds."""
    log, peak, start = run.folder / "log.txt", None, perf_counter()
    with (
        log.open("wb") as output,
        subprocess.Popen(
            [sys.executable, "-m", "gpucat", *arguments],
            cwd=ROOT, env=environment(run.folder), stdout=output, stderr=output,
        ) as child,
    ):  # fmt: skip
        while child.poll() is None:
            with suppress(OSError):
                status = Path(f"/proc/{child.pid}/status").read_text()
                for kilobytes in re.findall(r"RssAnon:\s+(\d+)", status):
                    peak = max(peak or 0, 1024 * int(kilobytes))
            sleep(0.005)
    if child.returncode:
        raise NoResultError(f"failed: {log.read_text(errors='replace').strip()[-160:]}")
    return {"whole_seconds": perf_counter() - start, "anonymous_bytes": peak}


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


CASES = {"csv": from_csv, "ten-censuses": ten_censuses, "distinct-columns": distinct_columns}
