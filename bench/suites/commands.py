"""Whole commands, which is what a person waits for, each beside its floor."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa

from bench import files
from bench.commands import IMPORT_FLOOR, file_floor, gpucat_fit, run_python, summary_of, take_turns
from bench.results import duration, print_table, ratio_target
from bench.run import Run
from gpucat.datasets import load

K = 10
_COMMAND = "gpucat fit"


def small_csv(run: Run) -> None:
    fit = gpucat_fit(load("zoo").path, "-k", 3, "--exclude", "class")
    _beside_floor(run, "zoo.csv, -k 3", fit, "import floor", IMPORT_FLOOR, target=3, goal=1.5)


def mushroom_report(run: Run) -> None:
    page, title = run.folder / "report.html", "mushroom.csv, k chosen, --report"
    fit = gpucat_fit(load("mushroom").path, "--exclude", "class", "--report", page)
    _beside_floor(run, title, fit, "import floor", IMPORT_FLOOR, target=8, goal=4)


def large_file(
    run: Run, make: Callable[[Run], tuple[pa.Table, np.ndarray]], name: str, *,
    target: float, goal: float, all_columns: bool = False,
) -> None:  # fmt: skip
    table, truth = make(run)
    with files.scratch(run) as folder:
        path = files.write(table, folder / name)
        del table  # its memory is better spent on the commands
        output = folder / ("labelled.csv" if all_columns else "labels.parquet")
        fit = gpucat_fit(path, "-k", K, "-o", output, *([] if all_columns else ["--labels-only"]))
        title = f"{name} to {'CSV with all columns' if all_columns else 'labels'}"
        _beside_floor(
            run, title, fit, "file floor", file_floor(path), target, goal, (output, truth)
        )


def _beside_floor(
    run: Run, title: str, fit: Sequence[str], floor_name: str, floor: Sequence[str],
    target: float, goal: float, output_and_truth: tuple[Path, np.ndarray] | None = None,
) -> None:  # fmt: skip
    # These two runs also put the file, the bytecode and the compiled code in their caches.
    reached = summary_of(fit, run.folder)
    run_python(floor, run.folder)
    times = take_turns({floor_name: floor, _COMMAND: fit}, run.options.repeats, run.folder)
    note = f"k = {reached['n_clusters']}, cost {reached['cost']:,.1f}"
    if output_and_truth:
        reached["ari"] = files.written_ari(*output_and_truth)
        note += f", ARI {reached['ari']:.3f}"
    run.keep(command=title, times=times, **reached)
    rows = [[name, duration(median(own))] for name, own in times.items()]
    print_table(f"{run.case}: {title}, {reached['rows']:,} rows", ["command", "time"], rows)
    name, pair = f"{title}, against the {floor_name}", (times[_COMMAND], times[floor_name])
    run.judge(ratio_target(name, *pair, target=target, goal=goal, at_most=True, note=note))


_census = partial(large_file, make=files.census)

CASES = {
    "small-csv": small_csv,
    "mushroom-report": mushroom_report,
    "parquet": partial(_census, name="census.parquet", target=2, goal=1),
    "csv": partial(_census, name="census.csv", target=1.3, goal=1),
    "csv-to-csv": partial(_census, name="census.csv", target=2.5, goal=1.5, all_columns=True),
    "real-csv": partial(
        large_file, make=files.real_census, name="census_income.csv", target=1.6, goal=1
    ),
}
