"""LLVM itself: from a package's kernels to an object file, and from that to running code."""

import ctypes
import os
import pkgutil
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from gpucat.errors import InputError

# By architecture, from the fastest: a name, and the features that its code needs.
_LEVELS: dict[str, dict[str, tuple[str, ...]]] = {
    "x86_64": {"avx2": ("avx2", "bmi", "bmi2", "fma", "popcnt"), "ssse3": ("ssse3", "sse4.1")},
    "aarch64": {"neon": ()},
}
_PROVIDED = {
    "gpucat_allocate": ctypes.pythonapi.PyMem_RawCalloc,
    "gpucat_free": ctypes.pythonapi.PyMem_RawFree,
    # LLVM turns loops that fill or copy into calls of these.
    "memset": ctypes.memset,
    "memcpy": ctypes.memmove,
    "memmove": ctypes.memmove,
}


def known_instructions() -> list[str]:
    """The kinds of code that some processor of this architecture runs."""
    return list(_levels(llvm.get_process_triple()))


def usable_instructions() -> list[str]:
    """The kinds of code that this processor can run, from the fastest."""
    levels = _levels(llvm.get_process_triple())
    has = llvm.get_host_cpu_features() if any(levels.values()) else {}
    return [name for name, needs in levels.items() if all(map(has.get, needs))]


def chosen_instructions() -> str:
    usable, asked = usable_instructions(), os.environ.get("GPUCAT_INSTRUCTIONS")
    if asked and asked not in usable:
        raise InputError(
            f"GPUCAT_INSTRUCTIONS={asked!r} cannot run on this processor. Choose "
            f"{' or '.join(usable)}, or unset it."
        )
    return asked or usable[-1 if os.environ.get("NUMBA_CPU_NAME") == "generic" else 0]


def object_file(package: str, instructions: str, triple: str | None = None) -> bytes:
    """Every kernel of a package, for this system or the one that `triple` names."""
    machine = _machine(instructions, triple or llvm.get_process_triple())
    source = ir.Module(package)
    source.triple, source.data_layout = machine.triple, str(machine.target_data)
    for found in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        for member in vars(import_module(found.name)).values():
            if getattr(member, "home", None) == found.name:
                member.trace_into(source, instructions)
    module = llvm.parse_assembly(str(source), llvm.create_context())
    module.verify()
    # Kernels spell out their own vectors and unrolling, and LLVM's attempts take it longest.
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def linked(code: bytes, instructions: str) -> Any:
    """An engine that holds the code, and must outlive every call of it."""
    machine = _machine(instructions, llvm.get_process_triple())
    for name, function in _PROVIDED.items():
        if not llvm.address_of_symbol(name):
            llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def system_name() -> str:
    return llvm.get_process_triple()


def _levels(triple: str) -> dict[str, tuple[str, ...]]:
    architecture = triple.split("-")[0].replace("arm64", "aarch64")
    return {**_LEVELS.get(architecture, {}), "plain": ()}


def _machine(instructions: str, triple: str) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    features = ",".join(f"+{name}" for name in _levels(triple)[instructions])
    target = llvm.Target.from_triple(triple)
    # As Numba asks for them, which is how llvmlite's linker is tested on each system.
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        features=features, opt=2, reloc=reloc, codemodel="jitdefault", jit=True
    )
