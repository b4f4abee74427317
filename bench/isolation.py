"""Running one measurement in a fresh process."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent

_SLOW_THE_PEERS = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


class NoResultError(Exception):
    """A side could not take the table, ran out of time, or crashed."""


def environment(folder: Path) -> dict[str, str]:
    kept = {name: text for name, text in os.environ.items() if name not in _SLOW_THE_PEERS}
    # FasterKModes keeps the code that it compiles there.
    return {**kept, "XDG_DATA_HOME": str(folder)}


def in_fresh_process(
    task: Callable[..., dict[str, Any]],
    arguments: Mapping[str, Any],
    folder: Path,
    settings: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Call `task(**arguments)` in a new interpreter. Arguments and result travel as JSON."""
    answer, log = folder / "answer.json", folder / "log.txt"
    answer.unlink(missing_ok=True)
    job = json.dumps([task.__module__, task.__name__, arguments, str(answer)])
    with log.open("wb") as output:
        child = subprocess.Popen(
            [sys.executable, "-m", __name__, job], cwd=ROOT, stdout=output, stderr=output,
            stdin=subprocess.DEVNULL, env={**environment(folder), **(settings or {})},
            start_new_session=True,
        )  # fmt: skip
        try:
            status = child.wait()
        finally:  # A peer's own workers must not go on beside the next measurement.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
    if status == -signal.SIGALRM:
        raise NoResultError(f"stopped at the time limit of {arguments['time_limit']} s")
    if status < 0:
        raise NoResultError(f"crashed: {signal.Signals(-status).name}")
    if status:
        last_lines = log.read_text(errors="replace").strip().splitlines()[-1:]
        raise NoResultError(f"failed: {''.join(last_lines)[:160]}")
    return json.loads(answer.read_text())


def _serve(module: str, task: str, arguments: dict[str, Any], answer: str) -> None:
    try:
        result = getattr(import_module(module), task)(**arguments)
    except Exception as error:
        sys.exit(f"\n{type(error).__name__}: {' '.join(str(error).split())}")
    Path(answer).write_text(json.dumps(result))


if __name__ == "__main__":
    _serve(*json.loads(sys.argv[1]))
