"""`gpucat doctor`: what this machine can run, and whether it gives the right answers."""

import platform
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import click

from gpucat.cli import flags
from gpucat.version import __version__

_PACKAGES = (
    "numpy", "llvmlite", "scikit-learn", "pyarrow", "cupy", "cupy-cuda12x", "cupy-cuda13x", "torch",
)  # fmt: skip


@click.command()
@flags.switch("--require-gpu", help="Fail if no GPU can be used.")
@flags.switch("--benchmark", help="Also time a census-size table on each device.")
def doctor(require_gpu: bool, benchmark: bool) -> None:
    """Show versions and devices, and check every back end against the reference."""
    from gpucat.cli import diagnosis
    from gpucat.device import NoGpuError, count_gpus, describe_gpu, is_gpu_required, open_gpu
    from gpucat.threads import usable_cores

    software = [
        f"gpucat {__version__}, Python {platform.python_version()}, {platform.platform()}",
        ", ".join(_versions()),
    ]
    working = {"cpu": f"{usable_cores()} cores"}
    print(*software, f"\ncpu: {working['cpu']}", sep="\n", flush=True)
    passed = [_passes(name, check) for name, check in diagnosis.cpu_checks().items()]
    n_gpus = 0
    try:
        n_gpus = count_gpus()
    except NoGpuError as error:
        print(f"\ncuda cannot be used: {error}")
    for number in range(n_gpus):
        try:
            device = open_gpu(number)
        except NoGpuError as error:
            print(f"\ncuda:{number} cannot be used: {error}")
            continue
        working[device.name] = describe_gpu(device)
        print(f"\n{device.name}: {working[device.name]}", flush=True)
        checks = diagnosis.GPU_CHECKS.items()
        passed += [_passes(name, partial(check, device)) for name, check in checks]

    has_gpu = len(working) > 1
    summary = f"{sum(passed)} of {len(passed)} checks passed."
    summary += "" if has_gpu else " No GPU was checked."
    print(f"\n{summary}", flush=True)
    if benchmark:
        from gpucat.cli.timing import time_the_census

        timings, is_alike = time_the_census(list(working))
        devices = [f"{name}: {about}" for name, about in working.items()]
        print(
            "\nFor a bug report:\n\n```",
            *software,
            *devices,
            summary,
            "",
            *timings,
            "```",
            sep="\n",
        )
        passed.append(is_alike)
    if not all(passed) or (not has_gpu and (require_gpu or is_gpu_required())):
        raise SystemExit(1)


def _versions() -> list[str]:
    from importlib import metadata

    found = []
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found.append(f"{name} {metadata.version(name)}")
    return found


def _passes(name: str, check: Callable[[], None]) -> bool:
    try:
        check()
    except Exception as error:
        print(f"  FAILED  {name}: {type(error).__name__}: {error}", flush=True)
        return False
    print(f"  ok      {name}", flush=True)
    return True
