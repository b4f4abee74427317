"""Small tables and the command, where fixed costs decide."""

import subprocess
import sys
from functools import partial
from statistics import median
from time import perf_counter

from bench import tables
from bench.isolation import ROOT, NoResultError, environment
from bench.results import Target, duration, print_table, speed_target
from bench.run import Run
from bench.sides import CAO, DEFAULT, KMODES_PEERS, KMODES_RANDOM, SEARCH
from gpucat.datasets import load

K = 4


def mushrooms(run: Run, rows: int, default_lead: float | None = None) -> None:
    sides = [CAO, *KMODES_PEERS, DEFAULT, SEARCH, KMODES_RANDOM]
    found = run.compare(tables.mushroom(run.rows(rows)), K, sides)
    peers = [found[side] for side in KMODES_PEERS]
    run.judge(speed_target(found[CAO], peers, tuned=1, allowance=None))
    if default_lead is not None:
        ours, peer = found[DEFAULT], found[KMODES_RANDOM]
        run.judge(speed_target(found[SEARCH], [peer], first=default_lead))
        # The default method lowers another objective than k-modes does.
        run.judge(speed_target(ours, [peer], first=default_lead, allowance=None))
        loads = None if ours.problem else float(ours.loaded_numba)
        run.judge(Target(f"{DEFAULT}: loads a compiler", loads, first=0, at_most=True, unit=""))


def start_up(run: Run) -> None:
    imports, fit = 'python -c "import numpy, pyarrow.csv"', "gpucat fit zoo.csv -k 7"
    commands = {
        "python -c pass": ["-c", "pass"],
        "gpucat --help": ["-m", "gpucat", "--help"],
        imports: ["-c", "import numpy, pyarrow.csv"],
        fit: ["-m", "gpucat", "fit", str(load("zoo").path), "-k", "7", "--exclude", "class"],
    }
    seconds = {}
    for name, arguments in commands.items():
        _warm_up, *times = (_command_time(run, arguments) for _ in range(1 + run.options.repeats))
        seconds[name] = median(times)
    run.keep(seconds=seconds)
    rows = [[name, duration(time)] for name, time in seconds.items()]
    print_table(f"{run.case}: whole commands", ["command", "time"], rows)
    ratio = seconds[fit] / seconds[imports]
    run.judge(
        Target("gpucat fit against the import floor", ratio, first=3, tuned=1.5, at_most=True)
    )


def _command_time(run: Run, arguments: list[str]) -> float:
    command, settings = [sys.executable, *arguments], environment(run.folder)
    # An installed package has its bytecode, as the libraries compared with do.
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    start = perf_counter()
    done = subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)
    if done.returncode:
        raise NoResultError(f"failed: {done.stderr.strip()}")
    return perf_counter() - start


CASES = {
    "500-rows": partial(mushrooms, rows=500, default_lead=1),
    "mushroom": partial(mushrooms, rows=8124),
    "start-up": start_up,
}
