"""A package's kernels as one piece of machine code: compiled once, and loaded when it pays."""

import ctypes
import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from importlib.resources import files
from operator import attrgetter
from threading import Lock, Thread
from typing import Any

from gpucat.errors import InputError, warn

_LOAD_SECONDS = 0.15
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)
LIBRARIES: dict[str, "Library"] = {}
"""By package. Each package of kernels makes its own."""


def kernel_choice() -> str:
    choice = os.environ.get("GPUCAT_KERNEL") or "auto"
    if choice not in ("auto", "portable", "compiled"):
        raise InputError(
            f"GPUCAT_KERNEL={choice!r} is not known. Choose auto, portable or compiled."
        )
    return choice


class Library:
    """A kernel may use code and constants only from `sources`, which make up the cache's key."""

    def __init__(self, package: str, compile_seconds: float, uses: Sequence[str] = ()) -> None:
        self.package, self._compile_seconds = package, compile_seconds
        self.sources = (package, *uses, "gpucat.native")
        LIBRARIES[package] = self
        self.has_spoken = False
        self._seconds_without = 0.0
        self._engine: Any = None
        self._has_failed = False
        self._lock = Lock()

    @property
    def is_loaded(self) -> bool:
        return self._engine is not None

    def pays(self, seconds: float) -> bool:
        """Whether to use it for work that would take so long without. Nothing is loaded."""
        if (choice := kernel_choice()) != "auto":
            return choice == "compiled"
        if self._has_failed or self.is_loaded:
            return self.is_loaded
        if seconds + self._seconds_without < _LOAD_SECONDS:
            return False
        return seconds > self._compile_seconds or self._is_stored()

    def done_without(self, seconds: float) -> None:
        """Many small tasks in one process are worth loading it for, though never compiling."""
        self._seconds_without += seconds

    def is_ready_soon(self) -> bool:
        """As `is_ready`, but the caller does without while it is compiled."""
        if self.is_loaded or kernel_choice() == "compiled" or self._is_stored():
            return self.is_ready()
        self.load_meanwhile()
        return False

    def is_ready(self) -> bool:
        """Load it, or say once why that cannot be done. Every kernel has a slower equal."""
        if not (self.is_loaded or self._has_failed):
            try:
                self.load()
            except InputError:
                raise
            except (ImportError, OSError, RuntimeError) as error:
                self._has_failed, cause = True, str(error).partition("\n")[0]
                warn(
                    f"gpucat's compiled kernels cannot be used here ({cause}), so slower code "
                    "runs, with the same result. GPUCAT_KERNEL=portable skips the attempt."
                )
        return self.is_loaded

    def load_meanwhile(self) -> None:
        def attempt() -> None:
            with suppress(Exception):  # whoever needs the code meets the error again
                self.load()

        if not (self.is_loaded or self._has_failed or self._lock.locked()):
            Thread(target=attempt, name="gpucat-compiler").start()

    def load(self) -> None:
        with self._lock:
            if self.is_loaded:
                return
            from gpucat.native import compiler

            instructions = compiler.chosen_instructions()
            self._engine = compiler.linked(self.code_for(instructions), instructions)

    def code_for(self, instructions: str) -> bytes:
        """From disk, or else compiled and kept there."""
        from gpucat.native import compiler, store

        name = f"{self._name}-{compiler.system_name()}-{instructions}.o"
        if (code := store.fetch(name)) is None:
            store.keep(name, code := self._compiled(instructions))
        return code

    def function(self, symbol: str) -> Callable[[bytes], int]:
        self.load()
        return _PROTOTYPE(self._engine.get_function_address(symbol))

    def _compiled(self, instructions: str) -> bytes:
        from gpucat.native import compiler

        if not any(library.has_spoken for library in LIBRARIES.values()):
            self.has_spoken = True
            logging.getLogger("gpucat").warning(
                "gpucat is compiling its kernels for this processor. That takes a few seconds; "
                "later runs load them from disk, if its cache folder is kept."
            )
        return compiler.object_file(self.package, instructions)

    def _is_stored(self) -> bool:
        from gpucat.native import store

        return store.has_any(f"{self._name}-*")

    @cached_property
    def _name(self) -> str:
        from hashlib import sha256

        from llvmlite import __version__

        digest = sha256(__version__.encode())
        for package in self.sources:
            for file in sorted(files(package).iterdir(), key=attrgetter("name")):
                if file.name.endswith(".py"):
                    digest.update(file.read_bytes())
        return f"{self.package}-{digest.hexdigest()[:16]}"


def _hold_all() -> None:
    """A child would inherit the locks of a load, but not the thread that ends it."""
    _HELD.extend(library._lock for library in list(LIBRARIES.values()) if library._lock.acquire())


def _release_all() -> None:
    while _HELD:
        _HELD.pop().release()


_HELD: list[Any] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_hold_all, after_in_parent=_release_all, after_in_child=_release_all)
