"""What NVRTC makes of the CUDA kernels: registers, spills, and the instructions of inner loops."""

import re
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from gpucat.codebook.layout import Layout
from gpucat.datasets.census import COLUMN_SIZES
from gpucat.gpu_module import OPTIONS
from gpucat.kernels.cpu.packing import Packing
from gpucat.kernels.cuda import launch
from gpucat.readers import gpu_factoring

OLDEST = 70
OLDEST_READABLE = 75  # by the nvdisasm that comes as a wheel
MOST_INSTRUCTIONS_PER_CELL = 25
_LOADS_PER_LOOKUP = 5  # each prices two of ten clusters


class Compiled(NamedTuple):
    cubin: bytes
    log: str

    @property
    def registers(self) -> dict[str, int]:
        found = re.findall(r"entry function '(\w+)'.*?Used (\d+) registers", self.log, re.DOTALL)
        return {kernel: int(count) for kernel, count in found}

    @property
    def local_bytes(self) -> list[int]:
        """Of each function's stack frame, spill stores and spill loads."""
        return list(map(int, re.findall(r"(\d+) bytes (?:stack frame|spill)", self.log)))


def sources() -> dict[str, str]:
    return {"sweep.cu": launch.source(), "factor.cu": gpu_factoring.source()}


def by_architecture() -> dict[str, dict[str, Any]]:
    found = {}
    for number in architectures():
        sweep, factor = (compiled(source, number) for source in sources().values())
        found[f"sm_{number}"] = {
            "registers": max((sweep.registers | factor.registers).values()),
            "local bytes": sum(sweep.local_bytes + factor.local_bytes),
            "per cell": instructions_per_cell(sweep.cubin) if number >= OLDEST_READABLE else None,
        }
    return found


def architectures() -> list[int]:
    from cupy.cuda import nvrtc

    return [number for number in nvrtc.getSupportedArchs() if number >= OLDEST]


def compiled(source: str, architecture: int) -> Compiled:
    """With the options that CuPy adds."""
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(source, "kernels.cu", (), ())
    options = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    try:
        nvrtc.compileProgram(program, options)
        # CuPy cuts off the last byte, as if it ended a string.
        return Compiled(nvrtc.getCUBIN(program) + b"\0", nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)


def instructions_per_cell(cubin: bytes) -> float:
    """Of the census at k = 10: the hard sweep's loops that price a row and count it."""
    loops = _inner_loops(cubin, "hard_sweep")

    def per_use(opcode: str) -> float:
        loop = max(loops, key=lambda own: sum(bool(re.search(opcode, line)) for line in own))
        return len(loop) / sum(bool(re.search(opcode, line)) for line in loop)

    per_lookup = _LOADS_PER_LOOKUP * per_use(r"LDG\S*\.128") + per_use(r"ATOMS\.(ADD|POPC)")
    return per_lookup * _lookups_per_census_cell()


def _lookups_per_census_cell() -> float:
    layout = Layout(COLUMN_SIZES)
    return 2 * Packing(layout, layout.n_categories).n_planes / layout.n_columns


def _inner_loops(cubin: bytes, kernel: str) -> list[list[str]]:
    """The instructions from each label to a branch back to it, if no other loop lies between."""
    [tool] = (f.locate() for f in metadata.files("nvidia-cuda-nvdisasm") if f.name == "nvdisasm")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "kernels.cubin").write_bytes(cubin)
        text = subprocess.check_output([tool, "--print-code", path], text=True)
    code = text.split(f"\n.text.{kernel}:")[1].split("\n.text.")[0]
    instructions, labels, spans = [], {}, []
    for line in code.splitlines():
        if label := re.match(r"(\.L\w+):", line):
            labels[label[1]] = len(instructions)
        elif re.match(r"\s+/\*[0-9a-f]+\*/", line):
            instructions.append(line)
            if (goal := re.search(r"BRA.*\((\.L\w+)\)", line)) and goal[1] in labels:
                spans.append((labels[goal[1]], len(instructions)))
    inner = [(a, b) for a, b in spans if not any(a <= c and d < b for c, d in spans)]
    return [instructions[start:stop] for start, stop in inner]
