"""Kernels built for the CPU by g++, from the source that NVRTC compiled."""

import ctypes
import hashlib
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

HOST_CODE = Path(__file__).resolve().parent / "host"
CACHE = Path(os.environ.get("GPUCAT_SIMULATOR_CACHE") or HOST_CODE.parents[1] / ".simulator_cache")
SANITIZER = os.environ.get("GPUCAT_SIMULATOR_SANITIZER")
"""As g++ spells it. Python must then be started with that sanitizer's library in LD_PRELOAD."""

_COMPILER = (
    "g++", "-std=c++17", "-w", "-fPIC", "-fno-gnu-unique", "-fno-strict-aliasing",
    "-ffp-contract=off", f"-I{HOST_CODE}",
)  # fmt: skip
_CHECKS = (
    (f"-fsanitize={SANITIZER}", "-fno-sanitize-recover=all", "-g1", "-pthread", "-DOWN_THREADS")
    if SANITIZER
    else ("-fwrapv",)
)
_DYNAMIC_SHARED = r"extern\s+__shared__\s+(?:__align__\(\d+\)\s+)?([\w\s:]+?)\s+(\w+)\s*\[\s*\]"


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _save(path: Path, data: bytes) -> None:
    """Whole or not at all, since several processes may share the cache."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        draft.write(data)
    os.replace(draft.name, path)


@cache
def _headers() -> list[str]:
    return [path.read_text() for path in sorted(HOST_CODE.glob("**/*.h"))]


def build(source: str, *flags: str, mode: int = ctypes.RTLD_LOCAL) -> ctypes.PyDLL:
    """Calls into the library keep Python's lock, so only one kernel runs at a time."""
    code = CACHE / "host" / f"{digest(repr((source, flags, _headers())).encode())}.cpp"
    if not (library := code.with_suffix(".so")).exists():
        _save(code, source.encode())
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            command = [*_COMPILER, "-shared", *flags, str(code), "-o", f"{folder}/out.so"]
            plain = {name: text for name, text in os.environ.items() if name != "LD_PRELOAD"}
            done = subprocess.run(command, capture_output=True, text=True, env=plain)
            if done.returncode:
                raise NotImplementedError(f"g++ cannot build {code}:\n{done.stderr[:3000]}")
            os.replace(f"{folder}/out.so", library)
    return ctypes.PyDLL(str(library), mode)


def keep_sources(program_class: type) -> None:
    """NVRTC stays real, so it refuses what it would on a GPU. Each cubin's source is kept."""
    compile_for_gpu = program_class.compile

    def compile_and_keep(program, options=(), log_stream=None):
        cubin, names = compile_for_gpu(program, options, log_stream)
        names_by_symbol = {symbol: name for name, symbol in (names or {}).items()}
        kept = {"source": program.src, "options": options, "names": names_by_symbol}
        _save(CACHE / "nvrtc" / f"{digest(cubin)}.json", json.dumps(kept).encode())
        return cubin, names

    program_class.compile = compile_and_keep


@cache
def _run_grid() -> Callable[..., bool]:
    source = (HOST_CODE / ("threads.cpp" if SANITIZER else "fibres.cpp")).read_text()
    run_grid = build(source, "-O1", *_CHECKS, mode=ctypes.RTLD_GLOBAL).run_grid
    run_grid.restype = ctypes.c_bool
    return run_grid


@cache
def kernel_of(module: str, symbol: str) -> Callable[..., bool]:
    """Gives `run(address of the arguments, grid + block, shared bytes)`, false on a deadlock."""
    program, run_grid = json.loads((CACHE / "nvrtc" / f"{module}.json").read_text()), _run_grid()
    name = program["names"].get(symbol, symbol)
    source = re.sub(_DYNAMIC_SHARED, r"\1* \2 = (\1*)host::dynamic_shared", program["source"])
    # All of a file of gpucat's are built at once, and optimised, since they meet many rows.
    own = re.findall(r"^KERNEL (\w+)\(", source, re.MULTILINE)
    entries = "".join(
        f'extern "C" void entry{number}(void** at) {{ host::call({kernel}, at); }}\n'
        for number, kernel in enumerate(own or [name])
    )
    library = build(
        f'#include "cuda_host.h"\n{source}\n{entries}',
        "-O1" if own and not SANITIZER else "-O0",
        *_CHECKS,
        *(option for option in program["options"] if option.startswith(("-I", "-D"))),
    )
    entry = library[f"entry{own.index(name) if own else 0}"]
    return lambda arguments, shape, shared_bytes: run_grid(
        entry, ctypes.c_void_p(arguments), (ctypes.c_uint * 6)(*shape), shared_bytes
    )
