"""The processor and the versions that a figure belongs to."""

import os
import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from bench.sides import SIDES
from gpucat.threads import usable_cores

_LIBRARIES = ("numpy", "llvmlite", "numba", "pandas", "pyarrow", "distributed")
_STEERING = ("GPUCAT_", "NUMBA_", "OMP_")


def describe() -> dict[str, Any]:
    versions = {"Python": platform.python_version()}
    for name in (*(side.package for side in SIDES.values()), *_LIBRARIES):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return {
        "processor": _processor(),
        "cores": usable_cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions,
        "settings": {name: text for name, text in os.environ.items() if name.startswith(_STEERING)},
    }


def as_text(about: dict[str, Any]) -> str:
    lines = [
        f"{about['processor']}, {about['cores']} cores, {about['system']}",
        ", ".join(f"{name} {version}" for name, version in about["versions"].items()),
        *(f"{name}={text}" for name, text in about["settings"].items()),
    ]
    return "\n".join(lines)


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or "unknown processor"
