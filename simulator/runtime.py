"""Stand-ins for CuPy's bindings to the CUDA runtime and driver, under their names.

A function that is missing here stays CuPy's own, and fails for want of a driver.
"""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from itertools import count

from simulator import building
from simulator.state import machine

_MEMORY_TYPES = {"pageable": 0, "pinned": 1, "device": 2}
_INVALID_VALUE, _NO_MEMORY, _BAD_SHAPE, _BAD_PITCH, _NO_DEVICE, _BAD_DEVICE, _BAD_HANDLE = (
    1, 2, 9, 12, 100, 101, 400,
)  # fmt: skip
_MAJOR_VERSION, _MOST_THREADS, _MOST_DYNAMIC_SHARED = 75, 0, 8  # attributes
_SHARED_BYTES, _MOST_SHARED_BYTES = 48 << 10, 163 << 10
_LIMITS = {  # an A100's
    "MaxThreadsPerBlock": 1024, "WarpSize": 32, "MultiProcessorCount": 108,
    "MaxThreadsPerMultiProcessor": 2048, "MaxSharedMemoryPerMultiprocessor": 164 << 10,
    "MaxSharedMemoryPerBlock": _SHARED_BYTES, "MaxSharedMemoryPerBlockOptin": _MOST_SHARED_BYTES,
    "MaxBlockDimX": 1024, "MaxBlockDimY": 1024, "MaxBlockDimZ": 64,
    "MaxGridDimX": 2**31 - 1, "MaxGridDimY": 65535, "MaxGridDimZ": 65535,
}  # fmt: skip

_handles = count(16)
_objects: dict[int, object] = {}  # by handle: a stream's or an event's device, a module, a function


@dataclass
class _Function:
    name: str
    module: str
    device: int
    run: Callable[..., bool]
    most_shared_bytes: int = _SHARED_BYTES


def _cupys():
    return import_module("cupy_backends.cuda.api.runtime")


def _handle(thing: object) -> int:
    _objects[handle := next(_handles)] = thing
    return handle


def _require(is_met: bool, status: int) -> None:
    if not is_met:
        raise _cupys().CUDARuntimeError(status)


def _note_copy(to: int, source: int, size: int, stream: int) -> None:
    places = machine.owner(source).place, machine.owner(to).place
    if places[0] == places[1]:
        machine.note("copy", stream, size)
    elif places[1] == "device":
        machine.note("upload", stream, size, places[0])
    else:
        machine.note("download", stream, size, places[1])


class Runtime:
    def driverGetVersion():
        return Runtime.runtimeGetVersion() if machine.has_driver else 0

    def runtimeGetVersion():
        return import_module("cupy_backends.cuda.api.driver").get_build_version()

    def getDeviceCount():
        _require(machine.n_gpus > 0, _NO_DEVICE)
        return machine.n_gpus

    def getDevice():
        return machine.thread.device

    def setDevice(device):
        _require(0 <= device < machine.n_gpus, _BAD_DEVICE)
        machine.thread.device = device
        machine.open_context()  # as cudaSetDevice does, from CUDA 12 on

    def _ensure_context():
        machine.open_context()

    def getDeviceProperties(device):
        return {"name": b"Simulated GPU", "major": 8, "minor": 0, "warpSize": 32}

    def deviceGetAttribute(attribute, device):
        known = {getattr(_cupys(), f"cudaDevAttr{name}"): n for name, n in _LIMITS.items()}
        return {_MAJOR_VERSION: 8, **known}.get(attribute, 0)

    def deviceCanAccessPeer(device, peer):
        return 0

    def memGetInfo():
        machine.open_context()
        return max(0, machine.memory - machine.used_bytes(machine.thread.device)), machine.memory

    def malloc(size):
        _require(size <= Runtime.memGetInfo()[0], _NO_MEMORY)
        return machine.allocate(size, "device")

    def hostAlloc(size, flags):
        return machine.allocate(size, "pinned")

    free = freeHost = machine.free

    def pointerGetMemoryType(address):
        return _MEMORY_TYPES[machine.owner(address).place]

    def pointerGetAttributes(address):
        owner = machine.owner(address)
        return _cupys().PointerAttributes(
            owner.device, address, address, _MEMORY_TYPES[owner.place]
        )

    def memcpyAsync(to, source, size, kind, stream):
        _note_copy(to, source, size, stream)
        ctypes.memmove(to, source, size)

    def memcpy2DAsync(to, to_pitch, source, source_pitch, width, height, kind, stream):
        _require(width <= min(to_pitch, source_pitch), _BAD_PITCH)
        _note_copy(to, source, width * height, stream)
        for line in range(height):
            ctypes.memmove(to + line * to_pitch, source + line * source_pitch, width)

    def memcpy(to, source, size, kind):
        Runtime.memcpyAsync(to, source, size, kind, 0)
        machine.note("wait", detail="blocking copy")

    def memcpyPeerAsync(to, to_device, source, source_device, size, stream=0):
        Runtime.memcpyAsync(to, source, size, 3, stream)

    memcpyPeer = memcpyPeerAsync

    def memsetAsync(address, value, size, stream=0):
        machine.note("memset", stream, size)
        ctypes.memset(address, value, size)

    memset = memsetAsync

    def streamCreate(*flags):
        machine.open_context()
        return _handle(machine.thread.device)

    streamCreateWithFlags = streamCreateWithPriority = streamCreate
    eventCreate = eventCreateWithFlags = streamCreate

    def eventRecord(event, stream):
        _require(_objects[event] == _objects.get(stream, machine.thread.device), _BAD_HANDLE)

    def streamSynchronize(stream):
        machine.note("wait", stream, detail="stream")

    def eventSynchronize(event):
        machine.note("wait", detail="event")

    def deviceSynchronize():
        machine.note("wait", detail="device")

    def streamQuery(*handles):
        """Work is over as soon as it is queued, so there is never anything to wait for."""
        return 0

    eventQuery = eventDestroy = eventElapsedTime = streamQuery
    streamWaitEvent = streamIsCapturing = streamDestroy = streamQuery


class Driver:
    def ctxGetCurrent():
        return machine.thread.device + 1 if machine.thread.has_context else 0

    def moduleLoadData(cubin):
        machine.note("module", detail=(name := building.digest(cubin)))
        return _handle(name)

    def moduleUnload(module):
        """Its library stays loaded."""

    def moduleGetFunction(module, name):
        run = building.kernel_of(_objects[module], name)
        return _handle(_Function(name, _objects[module], machine.thread.device, run))

    def funcGetAttribute(attribute, function):
        most_shared = _objects[function].most_shared_bytes
        return {_MOST_THREADS: 1024, _MOST_DYNAMIC_SHARED: most_shared}.get(attribute, 0)

    def funcSetAttribute(function, attribute, value):
        if attribute == _MOST_DYNAMIC_SHARED:
            _require(value <= _MOST_SHARED_BYTES, _INVALID_VALUE)
            _objects[function].most_shared_bytes = value

    def launchKernel(function, *given):
        function, (*shape, shared_bytes, stream, arguments, _) = _objects[function], given
        _require(min(shape) > 0 and math.prod(shape[3:]) <= 1024, _BAD_SHAPE)
        _require(shared_bytes <= function.most_shared_bytes, _INVALID_VALUE)
        device = machine.thread.device
        _require(function.device == device == _objects.get(stream, device), _BAD_HANDLE)
        machine.note("launch", stream, detail=function.name, module=function.module)
        if not function.run(arguments, shape, shared_bytes):
            raise RuntimeError(f"The threads of {function.name} wait for each other for ever.")
