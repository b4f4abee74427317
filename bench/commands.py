"""Timing whole commands, each in a fresh process."""

import json
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep
from typing import Any, NamedTuple

from bench.isolation import ROOT, NoResultError, environment

IMPORT_FLOOR = ("-c", "import numpy, pyarrow.csv")
_READS = {
    ".csv": "import sys, pyarrow.csv as c; c.read_csv(sys.argv[1])",
    ".parquet": "import sys, pyarrow.parquet as p; p.ParquetFile(sys.argv[1]).read()",
}


class Finished(NamedTuple):
    seconds: float
    printed: str
    anonymous_bytes: int | None


def file_floor(path: Path) -> list[str]:
    return ["-c", _READS[path.suffix], str(path)]


def gpucat_fit(*words: object) -> list[str]:
    return ["-m", "gpucat", "fit", *map(str, words)]


def summary_of(fit: Sequence[str], folder: Path) -> dict[str, Any]:
    """What a fit reaches. The seed is fixed, so its timed runs reach the same."""
    printed = json.loads(run_python([*fit, "--json"], folder).printed)
    return {key: printed[key] for key in ("rows", "n_clusters", "cost")}


def take_turns(
    commands: Mapping[str, Sequence[str]], repeats: int, folder: Path
) -> dict[str, list[float]]:
    """Each command's seconds. A slow spell of the machine falls on all of them."""
    times: dict[str, list[float]] = {name: [] for name in commands}
    for name in list(commands) * repeats:
        times[name].append(run_python(commands[name], folder).seconds)
    return times


def run_python(arguments: Sequence[str], folder: Path, watch_memory: bool = False) -> Finished:
    settings = environment(folder)
    # An installed package has its bytecode, as the libraries compared with do.
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    printed, log = folder / "printed.txt", folder / "errors.txt"
    with printed.open("wb") as output, log.open("wb") as errors:
        start = perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments],
            cwd=ROOT, env=settings, stdin=subprocess.DEVNULL, stdout=output, stderr=errors,
        ) as child:  # fmt: skip
            peak = _anonymous_peak(child) if watch_memory else None
        seconds = perf_counter() - start
    if child.returncode:
        raise NoResultError(f"failed: {log.read_text(errors='replace').strip()[-160:]}")
    return Finished(seconds, printed.read_text(errors="replace"), peak)


def _anonymous_peak(child: subprocess.Popen[bytes]) -> int | None:
    """The kernel keeps no peak of anonymous memory, so it is looked at every few milliseconds."""
    peak = None
    while child.poll() is None:
        with suppress(OSError):
            status = Path(f"/proc/{child.pid}/status").read_text()
            for kilobytes in re.findall(r"RssAnon:\s+(\d+)", status):
                peak = max(peak or 0, 1024 * int(kilobytes))
        sleep(0.005)
    return peak
