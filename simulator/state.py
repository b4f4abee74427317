"""The simulated machine: its GPUs, their memory, and a trace of all that they were asked."""

import ctypes
import threading
from collections import Counter
from dataclasses import dataclass
from typing import Literal, NamedTuple

Place = Literal["pageable", "pinned", "device"]

_libc = ctypes.CDLL(None)
_JUNK = 0xA5  # not zeros, which would hide an array that was never set


class Event(NamedTuple):
    """`kind` is launch, wait, upload, download, copy, memset or module."""

    kind: str
    device: int
    stream: int = 0
    n_bytes: int = 0
    detail: str = ""
    module: str = ""


@dataclass(frozen=True)
class Allocation:
    size: int
    place: Place
    device: int


class _Thread(threading.local):
    device = 0
    has_context = False


class Machine:
    is_installed = False

    def __init__(self) -> None:
        self.thread, self.allocations = _Thread(), dict[int, Allocation]()
        self.plug_in(0, has_driver=False)

    def plug_in(self, n_gpus: int, memory: int = 16 << 30, has_driver: bool = True) -> None:
        """`memory` is each GPU's, in bytes. No thread has used them yet."""
        self.n_gpus, self.memory, self.has_driver = n_gpus, memory, has_driver
        self.thread, self.contexts, self.trace = _Thread(), set[int](), list[Event]()

    def open_context(self) -> None:
        self.contexts.add(self.thread.device)
        self.thread.has_context = True

    def note(self, kind: str, *details: object, **more: object) -> None:
        self.open_context()
        self.trace.append(Event(kind, self.thread.device, *details, **more))

    def events(self, *kinds: str) -> list[Event]:
        return [event for event in self.trace if event.kind in kinds]

    def launches(self) -> Counter[str]:
        return Counter(event.detail for event in self.events("launch"))

    def counts(self) -> dict[str, int]:
        """Modules are those whose kernels ran, which a new process would have to load."""
        return {
            "launches": len(self.events("launch")),
            "waits": len(self.events("wait")),
            "modules": len({event.module for event in self.events("launch")} - {""}),
            "bytes up": sum(event.n_bytes for event in self.events("upload")),
            "bytes back": sum(event.n_bytes for event in self.events("download")),
        }

    def allocate(self, size: int, place: Place) -> int:
        """Of the exact size, so that the address sanitizer sees any step beyond it."""
        self.open_context()
        address = ctypes.c_void_p()
        if _libc.posix_memalign(ctypes.byref(address), ctypes.c_size_t(512), ctypes.c_size_t(size)):
            raise MemoryError
        ctypes.memset(address, _JUNK, size)
        self.allocations[address.value] = Allocation(size, place, self.thread.device)
        return address.value

    def free(self, address: int, release=_libc.free, pointer=ctypes.c_void_p) -> None:
        """With its tools bound, since CuPy still frees memory as Python exits."""
        if self.allocations.pop(address, None):
            release(pointer(address))

    def owner(self, address: int) -> Allocation:
        every = self.allocations.copy().items()  # a garbage collection may free some meanwhile
        found = (owner for start, owner in every if start <= address < start + owner.size)
        return next(found, Allocation(0, "pageable", -2))

    def used_bytes(self, device: int) -> int:
        every = self.allocations.copy().values()
        return sum(own.size for own in every if (own.place, own.device) == ("device", device))


machine = Machine()
