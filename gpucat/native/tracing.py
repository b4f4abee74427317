"""The function that is being compiled. A kernel runs once, and each step adds an instruction."""

from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir

INT32, INT64, POINTER = ir.IntType(32), ir.IntType(64), ir.PointerType()


@dataclass
class Trace:
    """`instructions` names the processor's kind, and `allocated` is freed on return."""

    builder: Any
    instructions: str
    allocated: list[Any] = field(default_factory=list)


TRACE: ContextVar[Trace] = ContextVar("trace")


def emit() -> Any:
    return TRACE.get().builder


def call(name: str, result: Any, *arguments: Any) -> Any:
    """One of LLVM's intrinsics, or a function that `compiler` provides."""
    module = emit().module
    if name not in module.globals:
        ir.Function(module, ir.FunctionType(result, [each.type for each in arguments]), name)
    return emit().call(module.globals[name], arguments)


def on_stack(kind: Any) -> Any:
    """Room for one value. LLVM keeps it in a register, if it is made at the function's start."""
    with emit().goto_entry_block():
        room = emit().alloca(kind)
    room.type = POINTER
    return room
