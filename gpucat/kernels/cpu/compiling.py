"""Compiling kernels once per machine, and saying so."""

import logging
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from importlib.resources import files
from operator import attrgetter
from typing import Any

import numba
from numba.core import event

from gpucat.folders import private_temporary_folder

KERNEL_PACKAGES = ("gpucat.kernels", "gpucat.kernels.cpu")
# Threads come from Python, not from Numba, whose pools are unsafe after a fork or when shared.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _sources_digest() -> str:
    """Hash every file that can go into a kernel: those of this folder and the one above."""
    digest = sha256()
    for package in KERNEL_PACKAGES:
        for file in sorted(files(package).iterdir(), key=attrgetter("name")):
            if file.name.endswith(".py"):
                digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the machine code on disk if any folder is writable."""
    # Numba checks only the function's own file, though the machine code holds whatever it calls
    # and the constants that it reads. It names the cache's files by this attribute.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # neither the install folder nor a home can be written
        folder = private_temporary_folder()
    if folder is None:
        return numba.njit(function, **_OPTIONS)
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = users_choice


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel, merged into it by LLVM."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)


class _FirstCompileNotice(event.Listener):
    has_spoken = False

    def on_start(self, started: Any) -> None:
        module = getattr(started.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("gpucat.") and not self.has_spoken:
            self.has_spoken = True
            logging.getLogger("gpucat").warning(
                "gpucat is compiling its kernels for this processor. That takes a few seconds; "
                "later runs load them from disk, if its cache folder is kept."
            )

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _FirstCompileNotice())
